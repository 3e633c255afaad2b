// Which chunks a step can skip, because nothing can happen in them.
//
// A chunk is quiet if it has no contact cell, no cell that can move unaided, and none that a jump
// has hit. It is idle if all chunks within twice the reach of a step are quiet: once for it to stay
// as it is, and once more so that its neighbours do, and with them its census. An idle step leaves
// both states of the lattice alike there, and from then on the chunk is inactive, and steps skip
// it.
#pragma once

#include <span>
#include <vector>

#include "kernels/core/groups.hpp"
#include "kernels/cpu/chunks.hpp"

namespace epigrid::kernels {

class ActiveChunks {
 public:
  /// Starts with all chunks active. A cell's neighbours are at most `reach` chunks away.
  ActiveChunks(const ModelTables& model, const Geometry& geometry, u64 chunks, u64 reach);

  /// Returns whether any chunk can ever be skipped, for which each has a census of its own.
  bool can_skip() const { return !idle_steps_.empty(); }
  bool skips(u64 chunk) const { return !idle_steps_.empty() && idle_steps_[chunk] > 1; }
  /// Returns the share of the chunks that the last step did not skip.
  double active_share() const {
    if (idle_steps_.empty()) return 1;
    const auto active = std::ranges::count_if(idle_steps_, [](std::uint8_t n) { return n <= 1; });
    return static_cast<double>(active) / static_cast<double>(idle_steps_.size());
  }
  /// Makes every chunk active, as a change to the lattice other than a step requires.
  void activate_all() { std::fill(idle_steps_.begin(), idle_steps_.end(), 0); }

  /// Calls `count()`, which adds the chunk's census to `census` and `by_group`, or for an inactive
  /// chunk adds its last census.
  template <class Count>
  void take_census(u64 chunk, Census& census, std::span<u64> by_group, const Count& count) {
    if (idle_steps_.empty()) return count();
    const auto for_counts = [&](const auto& body) {
      u64* kept = &counts_[chunk * length_];
      for (int c = 0; c < compartments_; ++c) body(census.counts[c], *kept++);
      for (u64& total : by_group) body(total, *kept++);
    };
    if (skips(chunk)) return for_counts([](u64& total, u64 kept) { total += kept; });
    for_counts([](u64 total, u64& kept) { kept = total; });
    count();
    for_counts([](u64 total, u64& kept) { kept = total - kept; });
  }

  /// Decides which chunks the coming step skips, from the last census. `hit` has a flag for each
  /// chunk, or is empty.
  void plan_step(std::span<const std::uint8_t> hit);

 private:
  int compartments_;
  u64 length_;  ///< The number of counts that are kept for a chunk.
  u32 active_;  ///< The compartments that keep a chunk from being quiet.
  u64 margin_;
  bool wraps_;
  std::vector<u64> counts_;
  /// Each chunk's consecutive idle steps, up to 2, or empty if no chunk can ever be skipped.
  std::vector<std::uint8_t> idle_steps_;
};

}  // namespace epigrid::kernels
