// One step's thresholds, in the form that bit planes are compared with.
//
// Each rule of a compartment has `levels` consecutive rows:
//   no rule needs contact    1: the threshold
//   tabulated model          9: the threshold at k = 0 ... 8
//   any other model          2: the threshold at k = 0, and a bound on it over all k
#pragma once

#include "kernels/core/streams.hpp"
#include "kernels/core/thresholds.hpp"

namespace epigrid::kernels {

/// Blocks drawn for every word. Twelve planes leave one comparison in 4096 undecided.
inline constexpr int kEagerBlocks = 3;
inline constexpr int kTabulatedLevels = 9;
inline constexpr int kMaxTabulatedRules = 16;  ///< In one compartment.
inline constexpr int kBoundedLevels = 2;
inline constexpr int kMaxThresholds = kBoundedLevels * kMaxRules;

struct alignas(16) Threshold {
  std::array<Block<u32>, kEagerBlocks> leading;  ///< The top bits of `value`, each spread.
  u32 value;                                     ///< At most 2^32 - 1.
  u32 certain;  ///< All ones if a uniform of 2^32 - 1 is below too.
  u32 scaled;   ///< All ones if the ladder was scaled.

  EPIGRID_INLINE void assign(u64 threshold, bool was_scaled) {
    const auto bits = static_cast<u32>(std::min(threshold, kCertain - 1));
    value = bits;
    certain = threshold == kCertain ? kAllBits : 0;
    scaled = was_scaled ? kAllBits : 0;
    EPIGRID_UNROLL
    for (int p = 0; p < kEagerBlocks * kBlockPlanes; ++p) {
      leading[p / kBlockPlanes][p % kBlockPlanes] = spread_bit(bits, 31 - p);
    }
  }

  EPIGRID_INLINE u32 digit(int block) const { return (value >> (28 - kBlockPlanes * block)) & 15; }

  EPIGRID_INLINE u32 plane(int block, int j) const {
    return block < kEagerBlocks ? leading[block][j]
                                : spread_bit(value, 31 - (kBlockPlanes * block + j));
  }
};

struct StepTable {
  Hazard* hazards = nullptr;        ///< One a rule.
  Threshold* thresholds = nullptr;  ///< `threshold_count` rows.
};

/// Fills one level of all the rules of a compartment, from hazards already in the table.
EPIGRID_INLINE void fill_thresholds(const ModelTables& model, const Geometry& geometry,
                                    const Compartment& compartment, int level,
                                    const StepTable& table) {
  const bool is_bound = !model.tabulated && level == 1;
  const int k = is_bound ? geometry.neighbours() : level;
  const Hazard* hazards = table.hazards + compartment.first_rule;
  double total = 0;
  for (int r = 0; r < compartment.rule_count; ++r) total += hazards[r].at(k);
  Ladder ladder(model, total);
  for (int r = 0; r < compartment.rule_count; ++r) {
    u64 threshold = ladder.climb(hazards[r].at(k));
    // The chance of leaving rises with k, up to a rounding error far below one unit.
    if (is_bound && threshold < kCertain) ++threshold;
    table.thresholds[compartment.first_threshold + r * compartment.levels + level].assign(
        threshold, ladder.scaled());
  }
}

}  // namespace epigrid::kernels
