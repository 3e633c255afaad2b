// What a particle filter tells a back end, so that the particles' states can stay on a device from
// one step range to the next.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "kernels/job.hpp"

namespace epigrid::kernels {

/// The states of paused particles, in a back end's own memory.
class HeldStates {
 public:
  virtual ~HeldStates() = default;

  /// Copies a particle's state to the host, for a job that cannot be resumed where it is held.
  virtual void load(u32 particle, const Job& job, const JobState& state) const = 0;
};

/// A step range of a particle filter, in which a job's `point` is its particle. A back end may hold
/// a paused particle's state in `after`, and then calls `on_held` in place of `StateStore::save`.
/// It may resume a particle from its parent in `before` without `StateStore::load`.
struct Resampling {
  /// Each particle's parent, which has the same plan and policy.
  std::span<const u32> parents;
  /// The rows of flows that a state keeps at this pause. It keeps no other rows.
  std::vector<u32> kept_rows{};
  /// The rows of the series and the flows that `on_held` reads.
  std::vector<u32> shown_rows{};
  /// Takes a held particle's record, which has only `shown_rows` and the number of its steps.
  std::function<void(const Record&)> on_held{};
  std::shared_ptr<HeldStates> before{};
  bool all_are_held = false;  ///< Whether every particle that paused last time is in `before`.
  /// Made by the back end if it is null. The filter swaps it with `before` at each range, so two
  /// buffers serve for all.
  std::shared_ptr<HeldStates> after{};
};

}  // namespace epigrid::kernels
