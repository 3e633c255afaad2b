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

/// Four bits of a threshold, each spread over a word. Copied whole, it is one load on a GPU.
struct alignas(16) Digit {
  Block<u32> plane;
};

EPIGRID_INLINE Digit spread_digit(u32 value, int block) {
  const int top = kWordBits - 1 - kBlockPlanes * block;
  return {{spread_bit(value, top), spread_bit(value, top - 1), spread_bit(value, top - 2),
           spread_bit(value, top - 3)}};
}

struct Threshold {
  std::array<Digit, kEagerBlocks> leading;  ///< The top of `value`.
  u32 value;                                ///< At most 2^32 - 1.
  u32 certain;                              ///< All ones if a uniform of 2^32 - 1 is below too.
  u32 scaled;                               ///< All ones if the ladder was scaled.

  EPIGRID_INLINE void assign(u64 threshold, bool was_scaled) {
    const auto bits = static_cast<u32>(std::min(threshold, kCertain - 1));
    value = bits;
    certain = threshold == kCertain ? kAllBits : 0;
    scaled = was_scaled ? kAllBits : 0;
    EPIGRID_UNROLL
    for (int b = 0; b < kEagerBlocks; ++b) leading[b] = spread_digit(bits, b);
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
