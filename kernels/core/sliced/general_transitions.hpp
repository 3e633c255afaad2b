// One step of a model with too many combinations of neighbour counts to tabulate.
//
// A whole word is screened first: cells far from any contact are finished there, and so are those
// whose uniform is too large for any k to move them. The few that are left are settled one by one.
#ifndef EPIGRID_SLICED_GENERAL_TRANSITIONS
#define EPIGRID_SLICED_GENERAL_TRANSITIONS

#include "kernels/core/sliced/transitions.hpp"

namespace epigrid::kernels::EPIGRID_ISA {

/// Returns the cells left to `settle`, and fills `leading` if there are any.
/// `contacts.rows(set)` gives the rows of one contact set.
template <int P, class W, class Contacts, class Draws>
EPIGRID_INLINE W screen(const ModelTables& model, const Geometry& geometry, const StepTable& table,
                        W real, const Contacts& contacts, const Draws& draws, Leading<W>& leading,
                        Update<P, W>& update) {
  const Cells<P, W> now = update.next;
  W near(0);
  EPIGRID_NO_UNROLL
  for (int set = 0; set < model.contact_set_count; ++set) {
    near = near | near_contact<W>(geometry.radius, contacts.rows(set));
  }
  W unsettled(0);
  if (!any((near | now.in(model.restless)) & real)) return unsettled;
  leading = draw_leading<W>(draws);
  EPIGRID_NO_UNROLL
  for (int c = 0; c < model.compartment_count; ++c) {
    const Compartment& compartment = model.compartments[c];
    if (compartment.rule_count == 0) continue;
    W cells = now.in(compartment.code) & real;
    if (compartment.levels == kBoundedLevels) {
      const Threshold& bound = table.thresholds[compartment.first_threshold +
                                                compartment.rule_count * kBoundedLevels - 1];
      const Comparison<W> may_move =
          compare_leading(cells & near, SameThreshold<W>{bound}, leading);
      unsettled = unsettled | may_move.below() | may_move.tied;
      cells = cells & ~near;
    }
    advance_alone(model, table, compartment, cells, leading, draws, update);
  }
  return unsettled;
}

/// One cell's uniform, of which the trailing bits are drawn only if a comparison needs them.
template <class Draws>
class LazyUniform {
 public:
  EPIGRID_INLINE LazyUniform(const Leading<u32>& leading, const Draws& draws, int bit)
      : draws_(draws), bit_(bit) {
    EPIGRID_UNROLL
    for (int b = 0; b < kEagerBlocks; ++b) prefix_ = append_digit(prefix_, leading[b], bit);
  }

  EPIGRID_INLINE bool below(u64 threshold) {
    while (blocks_ < kUniformBlocks && prefix_ == threshold >> unknown_bits()) {
      prefix_ = append_digit(prefix_, draws_.block(blocks_++), bit_);
    }
    return prefix_ < threshold >> unknown_bits();
  }

 private:
  EPIGRID_INLINE int unknown_bits() const { return kWordBits - kBlockPlanes * blocks_; }

  const Draws& draws_;
  int bit_;
  int blocks_ = kEagerBlocks;
  u32 prefix_ = 0;
};

template <int P, class Contacts, class Draws>
EPIGRID_INLINE void settle(const ModelTables& model, const Geometry& geometry,
                           const StepTable& table, u32 unsettled, const Contacts& contacts,
                           const Draws& draws, const Leading<u32>& leading,
                           Update<P, u32>& update) {
  for (; unsettled != 0; unsettled &= unsettled - 1) {
    const int bit = lowest_bit(unsettled);
    u32 number = 0;
    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) number |= ((update.next.plane[p] >> bit) & 1U) << p;
    const int first = model.compartments[number].first_rule;
    const int end = first + model.compartments[number].rule_count;

    std::array<std::int16_t, kMaxContactSets> k;  // NOLINT(*-member-init): written before read.
    double total = 0;
    EPIGRID_NO_UNROLL
    for (int r = first; r < end; ++r) {
      const int set = model.rules[r].contact_set;
      if (set != kNone) {
        k[set] = static_cast<std::int16_t>(count_around(geometry, contacts.rows(set), bit));
      }
      total += table.hazards[r].at(set == kNone ? 0 : k[set]);
    }

    Ladder ladder(model, total);
    if (ladder.scaled()) update.scaled |= 1U << bit;
    LazyUniform<Draws> uniform(leading, draws, bit);
    EPIGRID_NO_UNROLL
    for (int r = first; r < end; ++r) {
      const int set = model.rules[r].contact_set;
      if (uniform.below(ladder.climb(table.hazards[r].at(set == kNone ? 0 : k[set])))) {
        update.apply(model.rules[r], 1U << bit);
        break;
      }
    }
  }
}

}  // namespace epigrid::kernels::EPIGRID_ISA

#endif
