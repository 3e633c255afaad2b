// One replicate of one policy: the unit of work, and what comes of it.
#pragma once

#include <compare>

#include "kernels/plan.hpp"

namespace epigrid::kernels {

struct JobId {
  u32 point = 0;  ///< The study's own number for the parameter set. No result depends on it.
  u32 policy = 0;
  u32 replicate = 0;

  auto operator<=>(const JobId&) const = default;
};

/// What it points to must last until its run is over.
struct Job : JobId {
  const Plan* plan = nullptr;
  const ParameterSet* parameters = nullptr;
  bool takes_snapshots = false;  ///< At the plan's snapshot steps.

  const Policy& pulses() const { return parameters->policies[policy]; }
};

struct Record {
  JobId job;
  Outcome outcome;
  std::vector<u64> series;  ///< Counts by recorded time, then by compartment.

  /// Gives the times after an early stop the last state.
  void hold_last_state(const Plan& plan) {
    const auto compartments = static_cast<std::size_t>(plan.model.inhabited_compartments());
    for (std::size_t row = plan.schedule.record_at_or_after(outcome.steps);
         row < plan.schedule.record_count(); ++row) {
      std::copy_n(outcome.final_counts.begin(), compartments, &series[row * compartments]);
    }
  }
  bool operator==(const Record&) const = default;
};

inline double record_bytes(const Plan& plan) {
  return static_cast<double>(plan.series_length() * sizeof(u64));
}

/// All of a job after `record.outcome.steps` steps and any pulse, in memory that its back end owns.
/// Any back end can go on from it.
struct JobState {
  Record& record;
  Planes lattice;
  Planes lagged;  ///< A plane for each of the policy's lag slots.
};

/// Calls `body` with each stretch of consecutive jobs that are `alike`.
template <class Alike, class Body>
void for_stretches(std::span<const Job> jobs, const Alike& alike, const Body& body) {
  while (!jobs.empty()) {
    const auto end = std::find_if_not(jobs.begin(), jobs.end(),
                                      [&](const Job& job) { return alike(jobs.front(), job); });
    body(jobs.first(end - jobs.begin()));
    jobs = jobs.subspan(end - jobs.begin());
  }
}

}  // namespace epigrid::kernels
