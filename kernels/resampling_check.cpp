#include "kernels/resampling_check.hpp"

#include <array>
#include <utility>

#include "kernels/resuming.hpp"

namespace epigrid::kernels {
namespace {

constexpr u32 kParticles = 3;
using Seen = std::array<std::vector<u64>, kParticles>;

/// A filter that notes what it is shown, and resamples by a fixed rule.
class FixedFilter final : public StateStore {
 public:
  explicit FixedFilter(Job job) : plan_(*job.plan) {
    job.takes_snapshots = false;
    for (u32 i = 0; i < kParticles; ++i) {
      job.point = i;
      job.founder = ++job.replicate;
      jobs_[i] = job;
    }
  }

  Seen run(Backend& backend) {
    Hooks hooks{[this](const Record& record) { see_end(record); }};
    hooks.states = this;
    hooks.resampling = &resampling_;
    resampling_.parents = kParents;
    resampling_.on_held = [this](const Record& record) {
      see_rows(record);
      is_held_[range_ % 2][record.job.point] = true;
    };
    const Schedule& schedule = plan_.schedule;
    for (range_ = 0; range_ == 0 || hooks.step_range.pause_step != kNever; ++range_) {
      const u32 pause = range_ < 3 && 2 * range_ + 1 < schedule.steps ? 2 * range_ + 1 : kNever;
      hooks.step_range = {hooks.step_range.pause_step, pause};
      const u32 row = std::min(pause, schedule.steps) / schedule.record_every;
      resampling_.kept_rows = {0};
      // A state keeps no row of the series, so only one that this range records can be shown.
      resampling_.shown_rows.assign(pause == kNever || schedule.records(pause) ? 1 : 0, row);
      std::swap(resampling_.before, resampling_.after);
      // In one range the particles come through the host, as they do when a device has failed.
      resampling_.all_are_held = range_ != 2 && is_held_[(range_ + 1) % 2] == kAll;
      is_held_[range_ % 2] = {};
      backend.run(jobs_, hooks);
      const auto earlier = jobs_;
      for (u32 i = 0; i < kParticles; ++i) jobs_[i].founder = earlier[kParents[i]].founder;
    }
    return seen_;
  }

  u64 save_requests() const override { return 0; }
  bool has(const JobId& /*job*/) const override { return false; }
  void save(const Job& job, const JobState& state) override {
    see_rows(state.record);
    saved_[range_ % 2].save(job, state);
  }
  void load(const Job& job, const JobState& state) override {
    const u32 parent = kParents[job.point];
    if (is_held_[(range_ + 1) % 2][parent]) return resampling_.before->load(parent, job, state);
    saved_[(range_ + 1) % 2].load(jobs_[parent], state);
    state.record.job = job;
  }

 private:
  static constexpr std::array<u32, kParticles> kParents{1, 2, 1};
  static constexpr std::array<bool, kParticles> kAll{true, true, true};

  void see(const Record& record, std::span<const u64> numbers, std::size_t row, std::size_t width) {
    std::ranges::copy(numbers.subspan(row * width, width),
                      std::back_inserter(seen_[record.job.point]));
  }

  void see_rows(const Record& record) {
    const std::size_t rows = plan_.schedule.record_count();
    const auto counts = static_cast<std::size_t>(plan_.model.inhabited_compartments());
    const std::span<const u64> by_group = std::span(record.series).subspan(rows * counts);
    for (const u32 row : resampling_.shown_rows) {
      see(record, record.series, row, counts);
      see(record, by_group, row, by_group.size() / rows);
      see(record, record.flows, row, record.flows.size() / rows);
    }
  }

  void see_end(const Record& record) {
    std::vector<u64>& seen = seen_[record.job.point];
    const Outcome& outcome = record.outcome;
    seen.insert(seen.end(), {outcome.doses, outcome.infections, outcome.peak_infected});
    seen.insert(seen.end(), outcome.final_counts.begin(), outcome.final_counts.end());
    seen.insert(seen.end(), record.tallies.begin(), record.tallies.end());
    seen.insert(seen.end(), record.arrivals.words.begin(), record.arrivals.words.end());
    see(record, record.flows, 0, plan_.tally_shape().flow_columns());
  }

  const Plan& plan_;
  std::array<Job, kParticles> jobs_;
  Resampling resampling_;
  u32 range_ = 0;
  // The ranges take turns with the two of each.
  std::array<StatesInMemory, 2> saved_;
  std::array<std::array<bool, kParticles>, 2> is_held_{};
  Seen seen_;
};

}  // namespace

std::string first_difference_when_resampled(Backend& tried, Backend& trusted, const Job& job) {
  return FixedFilter(job).run(trusted) == FixedFilter(job).run(tried)
             ? ""
             : "the particles differ after resampling";
}

}  // namespace epigrid::kernels
