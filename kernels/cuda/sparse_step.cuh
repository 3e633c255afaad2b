// One word's step in a tabulated model, for when few cells move.
//
// Whole words only find the candidates: the cells whose uniform is below a power of two that bounds
// their chance. Each candidate then looks up its own thresholds. That takes fewer
// instructions than tabulated.cuh while a warp's words have one or two candidates at most.
#pragma once

#include "kernels/cuda/tabulated.cuh"

namespace epigrid::kernels::gpu {

/// Returns the leading zeros of all uniforms with which a cell of that hazard moves. No chance is
/// above the hazard times dt.
EPIGRID_DEVICE u32 zeros_below(double hazard_times_dt) {
  if (hazard_times_dt == 0) return StepBounds::kNoCandidates;
  const u64 highest = threshold_of(hazard_times_dt) + 1;
  u32 zeros = 0;
  while (zeros < StepBounds::kMaxZeros && highest < kCertain >> (zeros + 1)) ++zeros;
  return zeros;
}

/// Fills a replicate's StepBounds from its hazards and its census.
EPIGRID_DEVICE void bound_step(const Replicate& replicate) {
  const ModelTables& model = replicate.model();
  const Census& census = replicate.state.census;
  StepBounds& bounds = replicate.state.bounds;
  const Geometry& geometry = replicate.batch.geometry;
  const double contacts_each = static_cast<double>(census.count_in(model.contact_sets[0].members)) *
                               geometry.neighbours() / static_cast<double>(geometry.cells());
  Hazard by_level;
  double moves = 0;
  EPIGRID_NO_UNROLL
  for (int c = 0; c < kMaxCompartments; ++c) {
    const Compartment& compartment = model.compartments[c];
    Hazard sum;
    const int rules = census.counts[c] != 0 ? compartment.rule_count : 0;
    EPIGRID_NO_UNROLL
    for (int r = 0; r < rules; ++r) {
      const Hazard& own = replicate.table.hazards[compartment.first_rule + r];
      sum = {sum.base + own.base * model.dt, sum.per_contact + own.per_contact * model.dt};
    }
    bounds.by_compartment[c] = static_cast<std::uint8_t>(zeros_below(sum.base));
    if (sum.per_contact != 0)
      by_level = {larger(by_level.base, sum.base), larger(by_level.per_contact, sum.per_contact)};
    moves += static_cast<double>(census.counts[c]) * smaller(sum.at(contacts_each), 1.0);
  }
  EPIGRID_NO_UNROLL
  for (int bit = 0; bit < kLevelBits; ++bit) {
    bounds.by_level_bit[bit] =
        static_cast<std::uint8_t>(zeros_below(by_level.at(smaller((2 << bit) - 1, kLevels - 1))));
  }
  // The instructions for a word, as `./dev count` finds them. A warp goes round once for each
  // candidate of its fullest word: about 1.1 times, and 4 more for each move in an average word.
  const PackedRules& rules = replicate.batch.rules;
  const double rounds = 1.1 + 4 * moves / static_cast<double>(geometry.words());
  bounds.is_sparse = 45 + 90 * rounds < 165 * rules.by_level + 38 * rules.constant;
}

template <int P>
class SparseStep {
 public:
  /// Each thread has a table in shared memory, whose entry n has the cells whose uniform begins
  /// with n zeros. ptxas would turn an array of the thread's own into a chain of selections.
  static constexpr std::size_t kSharedBytes =
      sizeof(u32) * (StepBounds::kNoCandidates + 1) * kMaxThreads;

  EPIGRID_DEVICE explicit SparseStep(const Replicate& replicate)
      : model_(replicate.model()),
        rules_(replicate.batch.rules),
        thresholds_(replicate.table.thresholds),
        low_(reinterpret_cast<u32*>(block_memory) + threadIdx.x) {
    low_[StepBounds::kNoCandidates * kMaxThreads] = 0;
    const StepBounds& bounds = replicate.state.bounds;
    EPIGRID_UNROLL
    for (int c = 0; c < 1 << P; ++c) by_compartment_[c] = bounds.by_compartment[c] * kMaxThreads;
    EPIGRID_UNROLL
    for (int bit = 0; bit < kLevelBits; ++bit)
      by_level_bit_[bit] = bounds.by_level_bit[bit] * kMaxThreads;
  }

  /// Returns a word's update. `real` marks the cells that are not padding.
  EPIGRID_DEVICE Update<P, u32> operator()(const Cells<P, u32>& now, u32 real,
                                           const Count<kLevelBits, u32>& k,
                                           const CurandDraws& draws) const {
    Update<P, u32> update{now, 0, 0};
    if (((nonzero(k) | now.template polynomial<P>(rules_.spontaneous.data())) & real) == 0)
      return update;
    const Leading<u32> leading = draw_leading<u32>(draws);
    u32 cells = low_[0] = real;
    EPIGRID_UNROLL
    for (u32 n = 0; n < StepBounds::kMaxZeros; ++n)
      low_[(n + 1) * kMaxThreads] = cells &= ~leading[n / kBlockPlanes][n % kBlockPlanes];
    u32 near = 0;
    EPIGRID_UNROLL
    for (int bit = 0; bit < kLevelBits; ++bit) near |= k[bit] & low_[by_level_bit_[bit]];
    u32 left =
        (near & now.template polynomial<P>(rules_.susceptible.data())) | by_compartment<P, 0>(now);
    u32 tied = 0;
    EPIGRID_NO_UNROLL
    while (left != 0) {
      const int above = __clz(static_cast<int>(left));
      const u32 cell = 0x80000000U >> above;
      left ^= cell;
      const CellRules own = CellRules::of(model_, now, k, above);
      const u32 lowest_uniform = prefix_of(leading, above) << kUnknownBits;
      update.scaled |= cell & thresholds_[own.first_row].scaled;
      int rule = own.first_rule;
      u32 threshold = 0;
      EPIGRID_NO_UNROLL
      for (u32 row = own.first_row; rule < own.first_rule + own.rule_count;
           ++rule, row += own.row_stride) {
        threshold = thresholds_[row].value;
        if (lowest_uniform <= threshold) break;
      }
      if (lowest_uniform > threshold) continue;
      if ((lowest_uniform ^ threshold) >> kUnknownBits == 0) {
        tied |= cell;
      } else {
        update.apply(model_.rules[rule], cell);
      }
    }
    if (tied != 0) [[unlikely]]
      break_ties(model_, thresholds_, tied, now, k, leading, draws, update);
    return update;
  }

 private:
  static constexpr int kUnknownBits = kWordBits - kEagerBlocks * kBlockPlanes;

  /// Returns, for each cell, its bit in the entry that bounds its compartment.
  template <int Bits, int First>
  EPIGRID_DEVICE u32 by_compartment(const Cells<P, u32>& now) const {
    if constexpr (Bits == 0) {
      return low_[by_compartment_[First]];
    } else {
      return choose(now.plane[Bits - 1], by_compartment<Bits - 1, First + (1 << (Bits - 1))>(now),
                    by_compartment<Bits - 1, First>(now));
    }
  }

  const ModelTables& model_;
  const PackedRules& rules_;
  const Threshold* thresholds_;
  u32* low_;
  // The offsets of the entries that StepBounds names.
  Array<u32, 1 << P> by_compartment_;
  Array<u32, kLevelBits> by_level_bit_;
};

}  // namespace epigrid::kernels::gpu
