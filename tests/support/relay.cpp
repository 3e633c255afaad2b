#include "tests/support/relay.hpp"

#include <map>
#include <mutex>
#include <stdexcept>

namespace epigrid::testing {
namespace {

using namespace kernels;

/// Asks to stop as soon as a job has shown two snapshots, so the plan needs one at every step.
class Relay final : public Recorder {
 public:
  Relay(const Plan& plan, u32 replicates) : Recorder(plan, replicates), plan_(plan) {
    for (u64 i = 0; i < records.size(); ++i) unfinished_.push_back(Recorder::job(i));
  }

  bool next_leg() {
    jobs_ = unfinished_;
    shown_.clear();
    stopping_ = false;
    return !jobs_.empty();
  }

  u64 job_count() const override { return jobs_.size(); }
  Job job(u64 index) const override { return jobs_[index]; }
  u64 save_requests() const override { return requests_; }
  bool stopping() const override { return stopping_; }

  void snapshot(const Job& job, std::size_t number, const Planes& lattice) override {
    const std::lock_guard lock(mutex_);
    Recorder::snapshot(job, number, lattice);
    if (++shown_[key(job)] != 2) return;
    ++requests_;
    stopping_ = true;
  }

  void finished(const Record& record) override {
    const std::lock_guard lock(mutex_);
    Recorder::finished(record);
    std::erase(unfinished_, record.job);
  }

  bool has_state(const Job& job) const override {
    const std::lock_guard lock(mutex_);
    return saved_.contains(key(job));
  }

  void save_state(const JobState& state) override {
    const std::lock_guard lock(mutex_);
    const Job& job = state.record.job;
    saved_[key(job)] = {
        state.record, Snapshot(plan_.geometry, plan_.model.plane_count, state.lattice),
        Snapshot(plan_.geometry, plan_.policies[job.policy].lag_slots(), state.lagged)};
  }

  void load_state(const JobState& state) override {
    const std::lock_guard lock(mutex_);
    const Saved& saved = saved_.at(key(state.record.job));
    state.record = saved.record;
    saved.lattice.copy_to(plan_.geometry, state.lattice);
    saved.lagged.copy_to(plan_.geometry, state.lagged);
  }

 private:
  struct Saved {
    Record record;
    Snapshot lattice;
    Snapshot lagged;
  };

  static std::pair<u32, u32> key(const Job& job) { return {job.policy, job.replicate}; }

  const Plan& plan_;
  mutable std::mutex mutex_;
  std::vector<Job> jobs_;
  std::vector<Job> unfinished_;
  std::map<std::pair<u32, u32>, Saved> saved_;
  std::map<std::pair<u32, u32>, int> shown_;
  std::atomic<u64> requests_{0};
  std::atomic<bool> stopping_{false};
};

}  // namespace

std::vector<FullRecord> run_in_relay(const Backend& first, const Backend& second, const Plan& plan,
                                     u32 replicates) {
  Relay relay(plan, replicates);
  for (u64 leg = 0; relay.next_leg(); ++leg) {
    // A back end that lost what was saved would start again each time, and never finish.
    if (leg > relay.records.size() * (plan.schedule.steps + 1))
      throw std::logic_error("the relay makes no progress");
    try {
      (leg % 2 == 0 ? first : second).run(plan, relay);
    } catch (const Stopped&) {
      continue;
    }
  }
  return std::move(relay.records);
}

}  // namespace epigrid::testing
