// Which chunks a step can pass over, because nothing can happen in them.
//
// A chunk is quiet if it has no contact cell and no cell that can move unaided. It is idle if all
// chunks within twice the reach of a step are quiet: once for it to stay as it is, and once more so
// that its neighbours do, and with them its census. An idle step leaves both states of the lattice
// alike there, and from then on the chunk sleeps.
#pragma once

#include <vector>

#include "kernels/core/model_tables.hpp"
#include "kernels/cpu/chunks.hpp"

namespace epigrid::kernels {

class Sleep {
 public:
  /// A cell's neighbours are at most `reach` chunks away.
  Sleep(const ModelTables& model, const Geometry& geometry, u64 chunks, u64 reach);

  bool sleeps(u64 chunk) const { return !idle_steps_.empty() && idle_steps_[chunk] > 1; }
  /// For when the lattice changes other than by a step.
  void wake_all() { std::fill(idle_steps_.begin(), idle_steps_.end(), 0); }

  /// Calls `count()`, which adds the chunk's census to `census`, or adds what it did last time.
  template <class Count>
  void take_census(u64 chunk, Census& census, const Count& count) {
    if (idle_steps_.empty()) return count();
    u64* const kept = &counts_[chunk * compartments_];
    if (sleeps(chunk)) {
      for (int c = 0; c < compartments_; ++c) census.counts[c] += kept[c];
      return;
    }
    std::copy_n(census.counts.begin(), compartments_, kept);
    count();
    for (int c = 0; c < compartments_; ++c) kept[c] = census.counts[c] - kept[c];
  }

  /// Decides for the coming step, from the last census.
  void plan_step();

 private:
  int compartments_;
  u32 active_;  ///< The compartments that keep a chunk from being quiet.
  u64 margin_;
  bool wraps_;
  std::vector<u64> counts_;
  std::vector<std::uint8_t> idle_steps_;  ///< In a row, up to 2. Empty if no chunk can ever sleep.
};

}  // namespace epigrid::kernels
