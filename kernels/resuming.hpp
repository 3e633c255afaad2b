// Jobs that are saved midway and resumed in memory, to compare back ends.
#pragma once

#include <mutex>

#include "kernels/records.hpp"

namespace epigrid::kernels {

/// Keeps the last state that each job saved.
class StatesInMemory final : public StateStore {
 public:
  u64 save_requests() const override { return requests_; }
  void save(const Job& job, const JobState& state) override;
  bool has(const JobId& job) const override;
  void load(const Job& job, const JobState& state) override;

  /// Asks running jobs to save at their next chance.
  void request_saves() { ++requests_; }
  /// Returns the steps that a saved job had done.
  u32 steps_of(const JobId& job) const;
  /// Adds `offset` to the replicate number of every saved state.
  void renumber(u32 offset);

 private:
  struct Saved {
    Record record;
    Snapshot lattice;
    Snapshot extra;
  };

  std::atomic<u64> requests_{0};
  mutable std::mutex mutex_;
  std::map<JobId, Saved> saved_;
};

/// Runs the jobs as a particle filter does: in ranges of a few steps, at which all pause together.
/// The two back ends take turns. After the first range, each job goes on under a replicate number
/// that is higher by `offset`. The records have no snapshots, and the plan must not stop at
/// extinction.
std::vector<FullRecord> run_in_step_ranges(Backend& first, Backend& second, std::vector<Job> jobs,
                                           u32 offset);

/// Has `trusted` save the jobs at steps that differ from job to job, and `tried` resume them all in
/// one run. That run is asked once to save its jobs, and `trusted` finishes from those states.
/// Returns how either differs from the expected records, or nothing. The plan must have a step, and
/// must not stop at extinction.
std::string first_difference_when_resumed(Backend& tried, Backend& trusted,
                                          std::span<const Job> jobs,
                                          const std::vector<FullRecord>& expected);

/// Returns how `run_in_step_ranges` on `tried` alone differs from that on `trusted` alone, or "".
/// Particles are also resampled, as resampling_check.hpp has it.
std::string first_difference_in_step_ranges(Backend& tried, Backend& trusted,
                                            std::span<const Job> jobs);

}  // namespace epigrid::kernels
