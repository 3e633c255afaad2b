#include "tests/support/relay.hpp"

#include <map>
#include <mutex>
#include <stdexcept>
#include <utility>

namespace epigrid::testing {
namespace {

using namespace kernels;

/// Asks to stop as soon as a job has shown two snapshots, so the plan needs one at every step.
class Relay final : public StateStore {
 public:
  explicit Relay(std::vector<Job> jobs) : recorder(jobs), unfinished(std::move(jobs)) {}

  void run_leg(Backend& backend) {
    const Hooks recording = recorder.hooks();
    std::map<JobId, int> shown;
    std::atomic<bool> stopping{false};
    const auto on_record = [&](const Record& record) {
      const std::lock_guard lock(mutex_);
      recording.on_record(record);
      std::erase(unfinished, record.job);
    };
    const auto on_snapshot = [&](const Job& job, std::size_t number, const Planes& lattice) {
      const std::lock_guard lock(mutex_);
      recording.on_snapshot(job, number, lattice);
      if (++shown[job] == 2) stopping = true;
    };
    backend.run(std::vector(unfinished),
                {on_record, {}, on_snapshot, this, [&] { return stopping.load(); }});
  }

  void run_leg(Backend& backend, Leg leg, u32 heir) {
    std::vector<Job> jobs = unfinished;
    heir_ = leg.resume_step == kNever ? 0 : heir;
    for (Job& job : jobs) {
      if (heir_ != 0) job.founder = std::exchange(job.replicate, job.replicate + heir_);
      job.takes_snapshots = false;
    }
    const Hooks recording = recorder.hooks();
    Hooks hooks{[&](Record record) {
      record.job = own(record.job);
      recording.on_record(record);
    }};
    hooks.states = this;
    hooks.leg = leg;
    backend.run(jobs, hooks);
  }

  u64 save_requests() const override { return 0; }

  bool has(const JobId& job) const override {
    const std::lock_guard lock(mutex_);
    return saved_.contains(job);
  }

  void save(const Job& job, const JobState& state) override {
    const std::lock_guard lock(mutex_);
    const Plan& plan = *job.plan;
    saved_[own(job)] = {state.record,
                        Snapshot(plan.geometry, plan.model.plane_count, state.lattice),
                        Snapshot(plan.geometry, job.actions().lag_slots(), state.lagged)};
  }

  void load(const Job& job, const JobState& state) override {
    const std::lock_guard lock(mutex_);
    const Saved& saved = saved_.at(own(job));
    state.record = saved.record;
    state.record.job = job;
    saved.lattice.copy_to(job.plan->geometry, state.lattice);
    saved.lagged.copy_to(job.plan->geometry, state.lagged);
  }

  Recorder recorder;
  std::vector<Job> unfinished;

 private:
  struct Saved {
    Record record;
    Snapshot lattice;
    Snapshot lagged;
  };

  JobId own(const JobId& job) const { return {job.point, job.policy, job.replicate - heir_}; }

  u32 heir_ = 0;
  mutable std::mutex mutex_;
  std::map<JobId, Saved> saved_;
};

}  // namespace

std::vector<FullRecord> run_in_relay(Backend& first, Backend& second, std::vector<Job> jobs) {
  const u64 most_legs = jobs.size() * (jobs.front().plan->schedule.steps + 1);
  Relay relay(std::move(jobs));
  for (u64 leg = 0; !relay.unfinished.empty(); ++leg) {
    // A back end that lost what was saved would start again each time, and never finish.
    if (leg > most_legs) throw std::logic_error("the relay makes no progress");
    try {
      relay.run_leg(leg % 2 == 0 ? first : second);
    } catch (const Stopped&) {
      continue;
    }
  }
  return std::move(relay.recorder.records);
}

std::vector<FullRecord> run_in_legs(Backend& first, Backend& second, std::vector<Job> jobs,
                                    u32 heir) {
  const u32 steps = jobs.front().plan->schedule.steps;
  Relay relay(std::move(jobs));
  Leg leg;
  for (u32 number = 0; number == 0 || leg.pause_step != kNever; ++number) {
    const u32 pause = number * (number + 1) / 2;
    leg = {leg.pause_step, pause < steps ? pause : kNever};
    relay.run_leg(number % 2 == 0 ? first : second, leg, heir);
  }
  for (FullRecord& record : relay.recorder.records) record.snapshots.clear();
  return std::move(relay.recorder.records);
}

}  // namespace epigrid::testing
