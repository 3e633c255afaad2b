// One word's step in a tabulated model.
//
// Twelve planes of the uniforms are compared with each rule's thresholds, with no branch on the
// cells, so a warp stays together. They leave one cell in 4096 tied, and those are taken one by
// one.
#pragma once

#include "kernels/core/sliced/general_transitions.hpp"
#include "kernels/cuda/thread_tools.cuh"

namespace epigrid::kernels::gpu {

/// Appends to `number` the bits that some planes hold for one cell, from the first plane on. The
/// cell is `above` bits from the top of its word.
template <class... Planes>
EPIGRID_DEVICE u32 append_bits(u32 number, int above, Planes... planes) {
  ((number = __funnelshift_l(planes << above, number, 1)), ...);
  return number;
}

/// Returns the bits of one cell's uniform that `leading` has.
EPIGRID_DEVICE u32 prefix_of(const Leading<u32>& leading, int above) {
  u32 prefix = 0;
  EPIGRID_UNROLL
  for (int b = 0; b < kEagerBlocks; ++b)
    prefix = append_bits(prefix, above, leading[b][0], leading[b][1], leading[b][2], leading[b][3]);
  return prefix;
}

/// One cell's rules and their thresholds.
struct CellRules {
  int first_rule;
  int rule_count;
  u32 first_row;
  u32 row_stride;

  template <int P>
  EPIGRID_DEVICE static CellRules of(const ModelTables& model, const Cells<P, u32>& now,
                                     const Count<kLevelBits, u32>& k, int above) {
    u32 from = 0;
    EPIGRID_UNROLL
    for (int p = P - 1; p >= 0; --p) from = append_bits(from, above, now.plane[p]);
    const Compartment own = model.compartments[from];
    const u32 level = own.levels > 1 ? append_bits(0, above, k[3], k[2], k[1], k[0]) : 0;
    return {own.first_rule, own.rule_count, own.first_threshold + level,
            static_cast<u32>(own.levels)};
  }
};

/// Moves the `tied` cells, which `update` has not moved, by as many bits as it takes.
template <int P>
EPIGRID_DEVICE void break_ties(const ModelTables& model, const Threshold* thresholds, u32 tied,
                               const Cells<P, u32>& now, const Count<kLevelBits, u32>& k,
                               const Leading<u32>& leading, const CurandDraws& draws,
                               Update<P, u32>& update) {
  // A word seldom has a second tie. It draws from the first block again, which leaves the registers
  // of `leading` to Philox.
  u32 prefix = prefix_of(leading, kWordBits - 1 - lowest_bit(tied));
  EPIGRID_NO_UNROLL
  for (int blocks = kEagerBlocks; tied != 0; tied &= tied - 1, blocks = 0, prefix = 0) {
    const int bit = lowest_bit(tied);
    const CellRules own = CellRules::of(model, now, k, kWordBits - 1 - bit);
    const CurandDraws rare = draws.for_rare_path();
    LazyUniform<CurandDraws> uniform(prefix, rare, bit, blocks);
    int r = 0;
    EPIGRID_NO_UNROLL
    for (; r < own.rule_count; ++r) {
      if (uniform.below(thresholds[own.first_row + r * own.row_stride].whole())) break;
    }
    if (r < own.rule_count) update.apply(model.rules[own.first_rule + r], 1U << bit);
  }
}

template <int P>
class TabulatedStep {
 public:
  EPIGRID_DEVICE explicit TabulatedStep(const Replicate& replicate)
      : model_(replicate.model()),
        rules_(replicate.batch.rules),
        thresholds_(replicate.table.thresholds) {
    EPIGRID_NO_UNROLL
    for (int r = 0; r < rules_.constant; ++r) {
      const Threshold& row = *rows_of(first_rule()[rules_.by_level + r]);
      constants_are_low_ &= row.value >> (kWordBits - kBlockPlanes) == 0;
    }
  }

  /// Returns a word's update. `real` marks the cells that are not padding.
  EPIGRID_DEVICE Update<P, u32> operator()(const Cells<P, u32>& now, u32 real,
                                           const Count<kLevelBits, u32>& k,
                                           const CurandDraws& draws) const {
    Update<P, u32> update{now, 0, 0};
    const u32 near = nonzero(k);
    u32 open = (near | now.template polynomial<P>(rules_.spontaneous.data())) & real;
    if (open == 0) return update;
    const Leading<u32> leading = draw_leading<u32>(draws);
    u32 tied = 0;
    const auto cells_of = [&](const PackedRule<P>& rule, u32 cells) {
      EPIGRID_UNROLL
      for (int p = 0; p < P; ++p) cells = where_equal(cells, now.plane[p], rule.from[p]);
      return cells;
    };
    const auto take = [&](const PackedRule<P>& rule, const Comparison<u32>& comparison) {
      // A tied cell may be moved too, and is put back later. That spares each rule a mask.
      EPIGRID_UNROLL
      for (int p = 0; p < P; ++p) update.next.plane[p] ^= comparison.last_bit & rule.flips[p];
      update.infections |= comparison.last_bit & rule.infects;
      tied |= comparison.tied;
      open &= ~(comparison.tied | comparison.last_bit);
    };

    const PackedRule<P>* rule = first_rule();
    u32 seen = 0;
    EPIGRID_NO_UNROLL
    for (int left = rules_.by_level; left > 0; --left, ++rule) {
      const PackedRule<P> own = *rule;
      const Threshold* const rows = rows_of(own);
      Comparison<u32> comparison{cells_of(own, open & near), 0};
      seen |= comparison.tied;
      if (rows[kLevels - 1].scaled != 0) [[unlikely]]
        update.scaled |= comparison.tied & ThresholdByLevel<u32>{rows, k}.scaled();
      EPIGRID_UNROLL
      for (int b = 0; b < kEagerBlocks; ++b) {
        // A digit's rows fill 32 registers. With more planes there is no room for those of the next
        // digit too, and behind a branch ptxas does not load them early.
        if (P > kMinPlanes && b != 0 && comparison.tied == 0) break;
        comparison.refine(leading[b], ThresholdByLevel<u32>{rows, k}.leading(b));
      }
      take(own, comparison);
    }
    open &= ~seen;

    const auto take_constant_rules = [&](int first_block) {
      EPIGRID_NO_UNROLL
      for (int left = rules_.constant; left > 0; --left, ++rule) {
        const PackedRule<P> own = *rule;
        const Threshold& row = *rows_of(own);
        Comparison<u32> comparison{cells_of(own, open), 0};
        if (first_block == 0) update.scaled |= comparison.tied & row.scaled;
        EPIGRID_UNROLL
        for (int b = first_block; b < kEagerBlocks; ++b)
          comparison.refine(leading[b], SameThreshold<u32>{row}.leading(b));
        take(own, comparison);
      }
    };
    if (constants_are_low_) {
      open &= ~nonzero(leading[0]);
      take_constant_rules(1);
    } else {
      take_constant_rules(0);
    }

    if (tied != 0) [[unlikely]] {
      EPIGRID_UNROLL
      for (int p = 0; p < P; ++p)
        update.next.plane[p] = choose(tied, now.plane[p], update.next.plane[p]);
      update.infections &= ~tied;
      break_ties(model_, thresholds_, tied, now, k, leading, draws, update);
    }
    return update;
  }

 private:
  EPIGRID_DEVICE const PackedRule<P>* first_rule() const {
    return reinterpret_cast<const PackedRule<P>*>(rules_.words);
  }
  EPIGRID_DEVICE const Threshold* rows_of(const PackedRule<P>& rule) const {
    return reinterpret_cast<const Threshold*>(reinterpret_cast<const char*>(thresholds_) +
                                              rule.row_offset);
  }

  const ModelTables& model_;
  const PackedRules& rules_;
  const Threshold* thresholds_;
  /// Whether no constant rule has a chance of 1 in 16, so that one digit rules a cell out of all.
  bool constants_are_low_ = true;
};

}  // namespace epigrid::kernels::gpu
