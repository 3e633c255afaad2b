#include "kernels/reference/given_starts.hpp"

#include "kernels/reference/plain_lattice.hpp"
#include "kernels/resuming.hpp"

namespace epigrid::kernels {
namespace {

/// The state in which one job pauses.
class PausedState final : public GivenStart, public StateStore {
 public:
  Snapshot lattice(const Plan& /*plan*/) const override { return lattice_; }
  Snapshot labels(const Plan& /*plan*/) const override { return labels_; }

  u64 save_requests() const override { return 0; }
  bool has(const JobId& /*job*/) const override { return false; }
  void load(const Job& /*job*/, const JobState& /*state*/) override {}
  void save(const Job& job, const JobState& state) override {
    lattice_ = Snapshot(job.plan->plane_words(), job.plan->state_planes(), state.lattice);
    labels_ = labels_in(job, state.extra);
  }

 private:
  Snapshot lattice_;
  Snapshot labels_;
};

}  // namespace

Snapshot labels_in(const Job& job, const Planes& extra) {
  const Plan& plan = *job.plan;
  if (plan.counts || !plan.model.has_groups()) return {};
  if (plan.moving_label_planes() != 0) return {plan.plane_words(), plan.model.group_planes, extra};
  if (job.start != nullptr) return job.start->labels(plan);
  const std::vector<std::uint8_t> groups = cell_groups(plan, job.replicate_of_groups());
  Snapshot labels(plan.geometry, plan.model.group_planes);
  for (u64 cell = 0; cell < groups.size(); ++cell)
    labels.set(plan.geometry, cell % plan.geometry.width, cell / plan.geometry.width, groups[cell]);
  return labels;
}

std::string first_difference_from_given_starts(Backend& tried, Backend& trusted,
                                               std::span<const Job> jobs) {
  constexpr u32 kOtherReplicates = 1U << 31U;
  std::vector<PausedState> states(jobs.size());
  std::vector<Job> started(jobs.begin(), jobs.end());
  for (std::size_t i = 0; i < jobs.size(); ++i) {
    Job other = jobs[i];
    other.replicate += kOtherReplicates;
    other.takes_snapshots = false;
    Hooks pausing{[](const Record& /*record*/) {}};
    pausing.states = &states[i];
    pausing.step_range.pause_step = other.plan->schedule.steps / 2;
    trusted.run({&other, 1}, pausing);
    started[i].start = &states[i];
  }
  const std::vector<FullRecord> expected = run_records(trusted, started);
  std::string difference = first_difference(expected, run_records(tried, started));
  if (difference.empty())
    difference = first_difference_when_resumed(tried, trusted, started, expected);
  return difference.empty() ? "" : "from a given start, " + difference;
}

}  // namespace epigrid::kernels
