#include "host/ensemble/results.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/scenario/make_plan.hpp"

namespace epigrid::host {
namespace {

template <class Test>
std::optional<kernels::JobId> find_job(const Results& results, const Test& test) {
  for (kernels::u32 p = 0; p < results.policies.size(); ++p) {
    for (kernels::u32 r = 0; r < results.replicates(); ++r) {
      if (test(kernels::JobId{0, p, r})) return kernels::JobId{0, p, r};
    }
  }
  return std::nullopt;
}

}  // namespace

bool PolicyResults::gave_doses() const {
  return std::ranges::any_of(outcomes,
                             [](const kernels::Outcome& outcome) { return outcome.doses > 0; });
}

void PolicyResults::add_outcome(const kernels::Record& record, const kernels::Plan& plan,
                                std::span<const double> values) {
  const std::uint32_t replicate = record.job.replicate;
  outcomes[replicate] = record.outcome;
  done[replicate] = true;
  for (std::size_t m = 0; m < measured.size(); ++m) measured[m][replicate] = values[m];
  if (plan.maps_arrivals) arrivals.add(ArrivalSums::of(plan, record));
}

void PolicyResults::add_columns(const kernels::GatheredJobs& gathered) {
  using analysis::CountDistribution;
  static_assert(kernels::ColumnSummary::kBins == CountDistribution::kBins);
  static_assert(kernels::Hooks::kMinWorthGathering > CountDistribution::kExactValues);
  for (std::size_t i = 0; i < series.size() + flows.size(); ++i) {
    const kernels::ColumnSummary& column = gathered.columns[i];
    const auto [low, high] = column.sum_of_squares.items;
    (i < series.size() ? series[i] : flows[i - series.size()])
        .merge({static_cast<std::uint32_t>(gathered.records.size()), column.sum,
                CountDistribution::Wide{high} << 64U | low, column.min_value, column.ties_at_min,
                column.max_value, column.ties_at_max, static_cast<int>(column.shift),
                gathered.bins_of(i)});
  }
}

void PolicyResults::add(const kernels::Record& record, const kernels::Plan& plan,
                        std::span<const double> values, WaitingRows& waiting) {
  add_outcome(record, plan, values);
  if (waiting.series.size() >= WaitingRows::kMax * series.size()) take(waiting);
  waiting.series.insert(waiting.series.end(), record.series.begin(),
                        record.series.begin() + std::ssize(series));
  if (flows.empty() || record.flows.front() == kernels::kUnknownFlow) return;
  const std::size_t columns = plan.tally_shape().flow_columns();
  waiting.flows.insert(waiting.flows.end(), record.flows.begin(), record.flows.end());
  const std::span<std::uint64_t> added = std::span(waiting.flows).last(record.flows.size());
  for (std::size_t i = columns; i < added.size(); ++i) added[i] -= record.flows[i - columns];
}

void PolicyResults::take(WaitingRows& waiting) {
  analysis::CountDistribution::add_rows(series, waiting.series);
  analysis::CountDistribution::add_rows(flows, waiting.flows);
  waiting.series.clear();
  waiting.flows.clear();
}

bool Results::acted(const PolicyResults& policy) const {
  for (std::size_t m = 0; m < measures.all.size(); ++m) {
    if (measures.all[m].is_of_action() && !measures.all[m].is_of_import &&
        std::ranges::any_of(policy.measured[m], [](double value) { return value > 0; }))
      return true;
  }
  return policy.gave_doses();
}

bool Results::is_about_doses() const {
  return std::ranges::any_of(policies, &PolicyResults::gave_doses) ||
         std::ranges::none_of(measures.all, &Measure::is_of_action);
}

bool Results::compares_doses() const {
  return is_about_doses() &&
         std::any_of(policies.begin() + 1, policies.end(),
                     [&](const PolicyResults& policy) { return policy_traits(policy).only_doses; });
}

bool Results::has(const kernels::JobId& job) const {
  return job.policy < policies.size() && job.replicate < replicates() &&
         policies[job.policy].done[job.replicate];
}

std::uint64_t Results::total_cell_updates() const {
  std::uint64_t steps = 0;
  for (const PolicyResults& policy : policies) {
    for (const kernels::Outcome& outcome : policy.outcomes) steps += outcome.steps;
  }
  return steps * cells;
}

bool Results::resize(std::uint32_t count) {
  if (find_job(*this,
               [&](const kernels::JobId& job) { return job.replicate >= count && has(job); }))
    return false;
  for (PolicyResults& policy : policies) {
    policy.outcomes.resize(count);
    policy.done.resize(count);
    policy.measured.resize(measures.all.size());
    for (std::vector<double>& values : policy.measured) values.resize(count);
  }
  return true;
}

bool Results::same_shape(const Results& other) const {
  return measures == other.measures &&
         std::equal(
             policies.begin(), policies.end(), other.policies.begin(), other.policies.end(),
             [](const PolicyResults& a, const PolicyResults& b) {
               return a.series.size() == b.series.size() &&
                      (a.flows.size() == b.flows.size() || a.flows.empty() || b.flows.empty()) &&
                      a.arrivals.can_add(b.arrivals);
             });
}

bool Results::contains(const Results& other) const {
  return !find_job(other, [&](const kernels::JobId& job) { return other.has(job) && !has(job); });
}

bool Results::absorb(const Results& other) {
  if (!same_shape(other) ||
      find_job(other, [&](const kernels::JobId& job) { return other.has(job) && has(job); }))
    return false;
  resize(std::max(replicates(), other.replicates()));
  for (std::size_t p = 0; p < policies.size(); ++p) {
    PolicyResults& own = policies[p];
    const PolicyResults& added = other.policies[p];
    for (std::size_t r = 0; r < added.done.size(); ++r) {
      if (!added.done[r]) continue;
      own.done[r] = true;
      own.outcomes[r] = added.outcomes[r];
      for (std::size_t m = 0; m < own.measured.size(); ++m)
        own.measured[m][r] = added.measured[m][r];
    }
    for (std::size_t i = 0; i < own.series.size(); ++i) own.series[i].merge(added.series[i]);
    own.flows.resize(std::max(own.flows.size(), added.flows.size()));
    for (std::size_t i = 0; i < added.flows.size(); ++i) own.flows[i].merge(added.flows[i]);
    own.arrivals.add(added.arrivals);
    own.predictions.insert(added.predictions.begin(), added.predictions.end());
    own.animation.insert(added.animation.begin(), added.animation.end());
  }
  total_seconds += other.total_seconds;
  backend = other.backend;
  hardware = other.hardware;
  if (traits.policies.empty()) traits = other.traits;
  return true;
}

Diagnostics add_baselines(const Scenario& scenario, Results& results) {
  Diagnostics warnings;
  const kernels::ParameterSet parameters = outline_parameters(scenario);
  for (std::size_t p = 0; p < results.policies.size(); ++p) {
    try {
      results.policies[p].ode = ode_baseline(scenario, parameters, p);
    } catch (const std::runtime_error& error) {
      warnings.push_back(
          warning("no_ode", fmt::format("policy \"{}\" has no ODE to compare with: {}",
                                        scenario.policies[p].name, error.what())));
    }
  }
  return warnings;
}

}  // namespace epigrid::host
