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

/// A state that a job starts from in place of its plan's initial state, as a forecast's jobs do.
/// The state is made when the job needs it, so that thousands can wait in a compact form. Several
/// threads may call the methods at once.
class GivenStart {
 public:
  virtual ~GivenStart() = default;

  /// Returns the plan's `state_planes`.
  virtual Snapshot lattice(const Plan& plan) const = 0;
  /// Returns the bit planes of the groups' labels, which must agree with the plan's group sizes.
  /// Only a bit-sliced lattice with groups asks for them.
  virtual Snapshot labels(const Plan& plan) const = 0;
};

/// One replicate of one policy. The plan and the parameters must last until the run is over.
struct Job : JobId {
  const Plan* plan = nullptr;
  const ParameterSet* parameters = nullptr;
  /// Whether the job shows its lattice at the plan's snapshot steps.
  bool takes_snapshots = false;
  /// The replicate that began this job's line of descent, and so placed its groups, if the job goes
  /// on from another's state. The job's own number gives all later random numbers.
  u32 founder = kNever;
  /// The state at step 0, before any pulse, or null for the plan's own.
  const GivenStart* start = nullptr;

  u32 replicate_of_groups() const { return founder == kNever ? replicate : founder; }
  Actions actions() const { return actions_of(parameters->policies[policy]); }
  /// Returns the number of planes in `JobState::extra`.
  u32 extra_planes() const { return plan->moving_label_planes() + plan->kept_planes(actions()); }
};

/// The value of a flow in a job that goes on from a checkpoint which had no flows.
inline constexpr u64 kUnknownFlow = ~u64{0};

struct Record {
  JobId job;
  Outcome outcome{};
  /// The counts by recorded time and compartment, and with groups, then by time, group and
  /// compartment.
  std::vector<u64> series{};
  std::vector<u64> flows{};  ///< The totals so far, by recorded time, then by TallyShape's column.
  std::vector<u64> tallies{};
  Snapshot arrivals{};  ///< The arrivals as of `outcome.steps`, if the plan maps them.
  /// The leading rows of the series and the flows that are filled, or kNever for all. The last row
  /// is filled in any case. The others are left over from another job, and would be the same as it.
  u32 filled_rows = kNever;

  /// Returns a record with room for all of a job's results, and no step done.
  static Record blank(const Job& job);
  /// Makes this the job's blank record, in the memory that it has already.
  /// Unless `every_row`, the rows of the series and the flows may be left as they are.
  void clear_for(const Job& next, bool every_row = true);

  RecordView view(const Plan& plan) {
    return {series.data(), flows.data(), {plan.tally_shape(), tallies.data()}};
  }
  /// Returns the record's value in that column of GatheredJobs.
  u64 column(const Plan& plan, std::size_t index) const;
  /// Completes a job that is over. After an early stop, the last state fills the rows that are
  /// left, or unless `every_row` only those that `filled_rows` then tells.
  void fill_after_early_stop(const Job& whole_job, bool every_row = true);
  /// Clears the tallies that only a running job needs, so that equal results compare equal.
  void clear_working_tallies(const Plan& plan);
  bool operator==(const Record&) const = default;
};

/// Returns the total length of a record's series, flows and tallies.
inline u64 record_length(const Plan& plan) {
  return plan.series_length() + plan.flows_length() + plan.tally_shape().length();
}

inline double record_bytes(const Plan& plan) {
  return static_cast<double>(record_length(plan) * sizeof(u64) +
                             plan.plane_words() * plan.arrival_planes() * sizeof(u32));
}

/// A job's whole state after `record.outcome.steps` steps and any pulse, in memory that its back
/// end owns. Any back end can go on from it.
struct JobState {
  Record& record;
  Planes lattice;
  /// The groups' labels if they move, and then the planes that the job's policy keeps.
  Planes extra;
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
