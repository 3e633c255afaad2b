#include "host/ensemble/ensemble.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <mutex>

#include "host/ensemble/memory.hpp"
#include "host/scenario/make_plan.hpp"
#include "host/scenario/rates.hpp"

namespace epigrid::host {
namespace {

using kernels::u64;

/// Folds each record into the results as it arrives, and lets it go.
class Collector final : public kernels::Workload {
 public:
  Collector(const kernels::Plan& plan, kernels::u32 replicates, const ProgressCallback& on_progress)
      : replicates_(replicates),
        policies_(plan.policies.size()),
        policy_locks_(plan.policies.size()),
        on_progress_(on_progress),
        total_steps_(static_cast<double>(job_count()) * std::max(plan.schedule.steps, 1U)) {
    for (PolicyResults& policy : policies_) {
      policy.outcomes.resize(replicates);
      policy.series.resize(plan.series_length());
    }
  }

  u64 job_count() const override { return policies_.size() * replicates_; }

  /// Policies take turns: threads then seldom wait for one lock, and progress is even.
  kernels::Job job(u64 index) const override {
    return {static_cast<kernels::u32>(index % policies_.size()),
            static_cast<kernels::u32>(index / policies_.size())};
  }

  void advanced(u64 steps) override {
    if (!on_progress_) return;
    const std::lock_guard lock(progress_lock_);
    steps_done_ += steps;
    on_progress_(static_cast<double>(steps_done_) / total_steps_);
  }

  void finished(const kernels::Record& record) override {
    PolicyResults& policy = policies_[record.job.policy];
    const std::lock_guard lock(policy_locks_[record.job.policy]);
    policy.outcomes[record.job.replicate] = record.outcome;
    for (std::size_t i = 0; i < record.series.size(); ++i) policy.series[i].add(record.series[i]);
  }

  std::vector<PolicyResults> take_results() { return std::move(policies_); }

 private:
  kernels::u32 replicates_;
  std::vector<PolicyResults> policies_;
  std::vector<std::mutex> policy_locks_;
  const ProgressCallback& on_progress_;
  std::mutex progress_lock_;
  double total_steps_;
  u64 steps_done_ = 0;
};

}  // namespace

Ensemble::Ensemble(const Scenario& scenario, const BackendChoice& choice, double memory_limit)
    : scenario_(scenario), plan_(outline_plan(scenario)), chosen_(choose_backend(choice, plan_)) {
  check_memory(memory_limit);
  plan_.rates = tabulate_rates(scenario);
  if (const std::string obstacle = chosen_.backend->obstacle(plan_); !obstacle.empty()) {
    scenario.lattice->size_origin.fail("the lattice does not fit: " + obstacle +
                                       "; try --backend cpu");
  }
}

void Ensemble::check_memory(double limit) {
  struct Use {
    double bytes;
    const Origin* origin;
    std::string what;
  };
  const RunSettings& run = *scenario_.run;
  const double series =
      static_cast<double>(plan_.series_length() * plan_.policies.size()) *
      (analysis::CountDistribution::bytes_needed(run.replicates) + sizeof(double));
  const std::array<Use, 4> uses{
      {{chosen_.backend->memory_needed(plan_, job_count()), &scenario_.lattice->size_origin,
        fmt::format("the {} x {} lattice; make it smaller", plan_.geometry.width,
                    plan_.geometry.height)},
       {series, &run.duration_origin,
        fmt::format("{} recorded times; raise record_every", plan_.schedule.record_count())},
       {static_cast<double>(job_count()) * sizeof(kernels::Outcome), &run.replicates_origin,
        fmt::format("the results of {} replicates; run fewer", job_count())},
       {static_cast<double>(rate_rows(scenario_) * scenario_.model->transitions.size() *
                            sizeof(double)),
        &run.duration_origin, "rates that vary in time; take fewer steps"}}};
  for (const Use& use : uses) memory_needed_ += use.bytes;
  if (memory_needed_ <= limit) return;
  const Use& largest = *std::max_element(
      uses.begin(), uses.end(), [](const Use& a, const Use& b) { return a.bytes < b.bytes; });
  largest.origin->fail(fmt::format("the run needs {} of memory and {} is available. Most is for {}",
                                   format_bytes(memory_needed_), format_bytes(limit),
                                   largest.what));
}

std::vector<std::string> Ensemble::warnings() const {
  std::vector<std::string> warnings = scenario_.warnings;
  const kernels::u32 infected = plan_.model.infected.members;
  const bool patched = std::any_of(
      plan_.patches.begin(), plan_.patches.end(),
      [&](const kernels::Patch& patch) { return kernels::has_bit(infected, patch.compartment); });
  if (!patched && kernels::Census{plan_.initial_counts}.count_in(infected) == 0) {
    warnings.emplace_back("nobody is infected at the start; see [initial] and [[patch]]");
  }
  for (std::size_t p = 0; p < plan_.policies.size(); ++p) {
    const PolicySettings& policy = scenario_.policies[p];
    if (policy.share.value_or(0) > 0 && plan_.policies[p].doses == 0) {
      warnings.push_back(
          fmt::format("policy \"{}\": a share of {} of this lattice rounds to 0 doses", policy.name,
                      *policy.share));
    }
  }
  return warnings;
}

Results Ensemble::run(const ProgressCallback& on_progress) const {
  const auto start = std::chrono::steady_clock::now();
  Collector collector(plan_, scenario_.run->replicates, on_progress);
  chosen_.backend->run(plan_, collector);

  Results results{
      collector.take_results(), {}, chosen_.backend->name(), chosen_.backend->hardware()};
  results.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  u64 scaled = 0;
  for (const PolicyResults& policy : results.policies) {
    for (const kernels::Outcome& outcome : policy.outcomes) {
      results.cell_updates += outcome.steps * plan_.geometry.cells();
      scaled += outcome.scaled_updates;
    }
  }
  if (scaled > 0) {
    results.warnings.push_back(
        fmt::format("in {} of {} cell updates the euler probabilities added up to more than 1 and "
                    "were scaled to "
                    "1; a smaller dt or scheme = \"exponential\" avoids that",
                    scaled, results.cell_updates));
  }
  for (std::size_t p = 0; p < results.policies.size(); ++p) {
    try {
      results.policies[p].ode = ode_baseline(scenario_, plan_, p);
    } catch (const std::runtime_error& error) {
      results.warnings.push_back(fmt::format("policy \"{}\" has no ODE to compare with: {}",
                                             scenario_.policies[p].name, error.what()));
    }
  }
  return results;
}

}  // namespace epigrid::host
