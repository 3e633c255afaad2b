#include "kernels/resuming.hpp"

#include <utility>

#include "kernels/resampling_check.hpp"

namespace epigrid::kernels {
namespace {

/// Resumes every job, and compares the records. A snapshot from before the step that a job was
/// saved at must not be shown.
std::string first_difference_from(StatesInMemory& states, Backend& backend,
                                  std::span<const Job> jobs, std::vector<FullRecord> expected,
                                  bool saves_again) {
  for (std::size_t i = 0; i < jobs.size(); ++i) {
    const std::vector<u32>& steps = jobs[i].plan->snapshot_steps;
    for (std::size_t s = 0; s < expected[i].snapshots.size(); ++s) {
      if (steps[s] < states.steps_of(jobs[i])) expected[i].snapshots[s] = {};
    }
  }
  Recorder recorder(jobs);
  Hooks hooks = recorder.hooks();
  hooks.states = &states;
  std::once_flag asked;
  if (saves_again) {
    hooks.on_progress = [&](std::int64_t /*steps*/) {
      std::call_once(asked, [&] { states.request_saves(); });
    };
  }
  backend.run(jobs, hooks);
  return first_difference(expected, recorder.records);
}

}  // namespace

void StatesInMemory::save(const Job& job, const JobState& state) {
  const std::lock_guard lock(mutex_);
  const Plan& plan = *job.plan;
  saved_[job] = {state.record, Snapshot(plan.plane_words(), plan.state_planes(), state.lattice),
                 Snapshot(plan.plane_words(), job.extra_planes(), state.extra)};
}

bool StatesInMemory::has(const JobId& job) const {
  const std::lock_guard lock(mutex_);
  return saved_.contains(job);
}

void StatesInMemory::load(const Job& job, const JobState& state) {
  const std::lock_guard lock(mutex_);
  const Saved& saved = saved_.at(job);
  state.record = saved.record;
  state.record.job = job;
  saved.lattice.copy_to(job.plan->plane_words(), state.lattice);
  saved.extra.copy_to(job.plan->plane_words(), state.extra);
}

u32 StatesInMemory::steps_of(const JobId& job) const {
  const std::lock_guard lock(mutex_);
  return saved_.at(job).record.outcome.steps;
}

void StatesInMemory::renumber(u32 offset) {
  const std::lock_guard lock(mutex_);
  for (auto& [job, state] : std::exchange(saved_, {}))
    saved_[{job.point, job.policy, job.replicate + offset}] = std::move(state);
}

std::vector<FullRecord> run_in_step_ranges(Backend& first, Backend& second, std::vector<Job> jobs,
                                           u32 offset) {
  const u32 steps = jobs.front().plan->schedule.steps;
  for (Job& job : jobs) job.takes_snapshots = false;
  Recorder recorder(jobs);
  const Hooks recording = recorder.hooks();
  StatesInMemory states;
  u32 added = 0;
  Hooks hooks{[&](Record record) {
    record.job.replicate -= added;
    recording.on_record(record);
  }};
  hooks.states = &states;
  for (u32 number = 0; number == 0 || hooks.step_range.pause_step != kNever; ++number) {
    if (number == 1 && offset != 0) {
      states.renumber(added = offset);
      for (Job& job : jobs) job.founder = std::exchange(job.replicate, job.replicate + offset);
    }
    const u32 pause = number * (number + 1) / 2;
    hooks.step_range = {hooks.step_range.pause_step, pause < steps ? pause : kNever};
    (number % 2 == 0 ? first : second).run(jobs, hooks);
  }
  return std::move(recorder.records);
}

std::string first_difference_when_resumed(Backend& tried, Backend& trusted,
                                          std::span<const Job> jobs,
                                          const std::vector<FullRecord>& expected) {
  StatesInMemory states;
  Hooks pausing{[](const Record& /*record*/) {}};
  pausing.states = &states;
  for (u32 i = 0; i < jobs.size(); ++i) {
    Job job = jobs[i];
    job.takes_snapshots = false;
    pausing.step_range.pause_step = i % job.plan->schedule.steps;
    trusted.run({&job, 1}, pausing);
  }
  std::string difference = first_difference_from(states, tried, jobs, expected, true);
  if (!difference.empty()) return "after a resume, " + difference;
  difference = first_difference_from(states, trusted, jobs, expected, false);
  return difference.empty() ? "" : "after a save, " + difference;
}

std::string first_difference_in_step_ranges(Backend& tried, Backend& trusted,
                                            std::span<const Job> jobs) {
  constexpr u32 kOffset = 1U << 31U;
  const std::vector<Job> all(jobs.begin(), jobs.end());
  std::string difference = first_difference(run_in_step_ranges(trusted, trusted, all, kOffset),
                                            run_in_step_ranges(tried, tried, all, kOffset));
  if (difference.empty() && !all.back().plan->counts)
    difference = first_difference_when_resampled(tried, trusted, all.back());
  return difference.empty() ? "" : "in the particle filter, " + difference;
}

}  // namespace epigrid::kernels
