// For each n, a plane of the cells whose uniform begins with n zeros or more. The planes do not
// depend on the state, so a cohort makes them once.
#pragma once

#include <algorithm>
#include <vector>

#include "kernels/cpu/sparse/sparse_rules.hpp"

namespace epigrid::kernels {

/// The words that the sparse step takes at once, which are few enough for the nearest caches.
inline constexpr u32 kSparseBatchWords = 512;

class LeadingZeros {
 public:
  static u64 words_needed(u64 words) { return (kNoCandidates + 1) * stride_for(words); }

  explicit LeadingZeros(u64 words)
      : words_(words_needed(words)),
        stride_(stride_for(words)),
        // No tile has fewer words than this.
        made_for_(words / (kChunkAlignment / kMaxLanes), kNothing) {}

  /// Returns the planes, from 0 zeros on. Plane kNoCandidates stays empty.
  Planes planes() const { return {words_.data(), stride_}; }

  /// Returns whether a tile's planes are there for a step: those of the top byte, and the others
  /// too if `third_digit`.
  bool has(u64 tile, u32 step, bool third_digit) const {
    return (made_for_[tile] | (third_digit ? 0 : 1)) == stamp(step, true);
  }
  void note(u64 tile, u32 step, bool third_digit) { made_for_[tile] = stamp(step, third_digit); }
  void forget() { std::ranges::fill(made_for_, kNothing); }

 private:
  static constexpr u32 kNothing = kAllBits;

  static u32 stamp(u32 step, bool third_digit) { return 2 * step + (third_digit ? 1 : 0); }
  /// Returns a stride that keeps the planes out of each other's cache sets.
  static u64 stride_for(u64 words) { return words + kMaxLanes; }

  WordBuffer words_;
  u64 stride_;
  std::vector<u32> made_for_;
};

}  // namespace epigrid::kernels
