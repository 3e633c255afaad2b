#include "tests/support/relay.hpp"

#include <map>
#include <mutex>
#include <stdexcept>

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

  u64 save_requests() const override { return 0; }

  bool has(const JobId& job) const override {
    const std::lock_guard lock(mutex_);
    return saved_.contains(job);
  }

  void save(const Job& job, const JobState& state) override {
    const std::lock_guard lock(mutex_);
    const Plan& plan = *job.plan;
    saved_[job] = {state.record, Snapshot(plan.geometry, plan.model.plane_count, state.lattice),
                   Snapshot(plan.geometry, job.actions().lag_slots(), state.lagged)};
  }

  void load(const Job& job, const JobState& state) override {
    const std::lock_guard lock(mutex_);
    const Saved& saved = saved_.at(job);
    state.record = saved.record;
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

}  // namespace epigrid::testing
