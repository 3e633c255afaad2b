#include "host/studies/ensemble.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "host/base/memory.hpp"
#include "host/scenario/make_plan.hpp"
#include "host/scenario/rates.hpp"
#include "host/studies/collector.hpp"

namespace epigrid::host {

Ensemble::Ensemble(const Scenario& scenario, const BackendChoice& choice, double memory_limit,
                   Detail detail)
    : scenario_(scenario), plan_(outline_plan(scenario)) {
  if (detail == Detail::kOutcomes) plan_.schedule.record_every = std::max(plan_.schedule.steps, 1U);
  if (detail == Detail::kPictures) {
    std::set<std::uint32_t> steps = recorder_.emplace(scenario, plan_).steps();
    steps.insert(scenario.run->snapshots.begin(), scenario.run->snapshots.end());
    plan_.snapshot_steps.assign(steps.begin(), steps.end());
    plan_.snapshot_replicates = 1;
  }
  chosen_ = choose_backend(choice, plan_, job_count());
  check_memory(memory_limit);
  plan_.rates = tabulate_rates(scenario);
  if (const std::string obstacle = chosen_.backend->obstacle(plan_); !obstacle.empty()) {
    scenario.lattice->size_origin.fail("the lattice does not fit: " + obstacle +
                                       "; try --backend cpu");
  }
  if (!confirm_backend(chosen_, choice, plan_)) check_memory(memory_limit);
}

void Ensemble::check_memory(double limit) {
  struct Use {
    double bytes;
    const Origin* origin;
    std::string what;
  };
  constexpr double kWithCheckpoint = 1.5;  // Results are encoded in memory before they are saved.
  const RunSettings& run = *scenario_.run;
  const double series =
      static_cast<double>(plan_.series_length() * plan_.policies.size()) *
      (kWithCheckpoint * analysis::CountDistribution::bytes_needed(run.replicates) +
       sizeof(double));
  const std::array<Use, 4> uses{
      {{chosen_.backend->memory_needed(plan_, job_count()) +
            2.0 * sizeof(kernels::u32) * static_cast<double>(plan_.map.words.size()),
        &scenario_.lattice->size_origin,
        fmt::format("the {} x {} lattice; make it smaller{}", plan_.geometry.width,
                    plan_.geometry.height,
                    plan_.lagged_planes() > 1 ? ", or the policies' delay shorter" : "")},
       {series, &run.duration_origin,
        fmt::format("{} recorded times; raise record_every", plan_.schedule.record_count())},
       {static_cast<double>(job_count()) *
            (kWithCheckpoint * sizeof(kernels::Outcome) + sizeof(kernels::Job)),
        &run.replicates_origin,
        fmt::format("the results of {} replicates; run fewer", job_count())},
       {static_cast<double>(rate_rows(scenario_) * scenario_.model->transitions.size() *
                            sizeof(double)),
        &run.duration_origin, "rates that vary in time; take fewer steps"}}};
  memory_needed_ = 0;
  for (const Use& use : uses) memory_needed_ += use.bytes;
  if (memory_needed_ <= limit) return;
  const Use& largest = *std::max_element(
      uses.begin(), uses.end(), [](const Use& a, const Use& b) { return a.bytes < b.bytes; });
  largest.origin->fail(fmt::format("the run needs {} of memory and {} is available. Most is for {}",
                                   format_bytes(memory_needed_), format_bytes(limit),
                                   largest.what));
}

std::vector<std::string> Ensemble::warnings() const {
  std::vector<std::string> warnings = chosen_.warnings;
  warnings.insert(warnings.end(), scenario_.warnings.begin(), scenario_.warnings.end());
  const kernels::u32 infected = plan_.model.infected.members;
  const bool patched = std::any_of(
      plan_.patches.begin(), plan_.patches.end(),
      [&](const kernels::Patch& patch) { return kernels::has_bit(infected, patch.compartment); });
  const std::vector<std::size_t>& ill = scenario_.model->infected;
  const bool mapped = std::any_of(ill.begin(), ill.end(), [&](std::size_t c) {
    return c != 0 && scenario_.lattice->map_counts[c] > 0;
  });
  if (!patched && !mapped && kernels::Census{plan_.initial_counts}.count_in(infected) == 0) {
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

Results Ensemble::blank() const {
  Results results;
  results.dt = scenario_.run->dt;
  results.cells = plan_.geometry.cells();
  results.backend = chosen_.backend->name();
  results.hardware = chosen_.backend->hardware();
  for (const PolicySettings& policy : scenario_.policies) {
    results.policies.emplace_back(PolicyResults{policy.name}).series.resize(plan_.series_length());
  }
  results.resize(scenario_.run->replicates);
  return results;
}

std::vector<kernels::Job> Ensemble::jobs_left(const Results& results, const Shard& shard,
                                              std::uint64_t point) const {
  std::vector<kernels::Job> jobs;
  for (kernels::u32 r = 0; r < results.replicates(); ++r) {
    for (kernels::u32 p = 0; p < plan_.policies.size(); ++p) {
      if (!results.has({p, r}) && shard.owner(point, plan_.policies.size(), {p, r}) == shard.index)
        jobs.push_back({p, r});
    }
  }
  return jobs;
}

void Ensemble::run(std::span<const kernels::Job> jobs, Results& results,
                   Supervision& supervision) const {
  Collector(*this, jobs, results, supervision).run();
}

Results Ensemble::run(Supervision supervision) const {
  Results results = blank();
  run(jobs_left(results), results, supervision);
  add_baselines(scenario_, results);
  return results;
}

}  // namespace epigrid::host
