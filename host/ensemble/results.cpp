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

DistributionSeries::Shape series_shape(const kernels::Plan& plan) {
  const std::size_t rows = plan.schedule.record_count();
  const auto compartments = static_cast<std::size_t>(plan.model.inhabited_compartments());
  return {rows, {compartments, plan.series_length() / rows - compartments}};
}

DistributionSeries::Shape flows_shape(const kernels::Plan& plan) {
  return {plan.schedule.record_count(), {plan.tally_shape().flow_columns(), 0}};
}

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

void PolicyResults::add_columns(const kernels::GatheredJobs& gathered, WaitingRows& waiting) {
  using analysis::CountDistribution;
  static_assert(kernels::ColumnSummary::kBins == CountDistribution::kBins);
  static_assert(kernels::Hooks::kMinWorthGathering > CountDistribution::kExactValues);
  take(waiting);
  series.store_all();
  flows.store_all();
  for (std::size_t i = 0; i < series.size() + flows.size(); ++i) {
    const kernels::ColumnSummary& column = gathered.columns[i];
    const auto [low, high] = column.sum_of_squares.items;
    (i < series.size() ? series.stored()[i] : flows.stored()[i - series.size()])
        .merge({static_cast<std::uint32_t>(gathered.records.size()), column.sum,
                CountDistribution::Wide{high} << 64U | low, column.min_value, column.ties_at_min,
                column.max_value, column.ties_at_max, static_cast<int>(column.shift),
                gathered.bins_of(i)});
  }
}

void PolicyResults::add(const kernels::Record& record, const kernels::Plan& plan,
                        std::span<const double> values, WaitingRows& waiting) {
  add_outcome(record, plan, values);
  if (series.empty()) return;
  const DistributionSeries::Shape shape = series_shape(plan);
  const std::size_t filled = std::min<std::size_t>(record.filled_rows, shape.rows);
  // The row after the last that is filled is the first with no flows.
  const bool grows = series.must_grow(shape, filled) ||
                     (!flows.empty() && flows.must_grow(flows_shape(plan), filled + 1));
  if (grows || waiting.series.size() >= WaitingRows::kMax * series.stored().size()) take(waiting);
  series.store_rows(shape, filled);
  auto table = record.series.begin();
  for (const std::size_t width : shape.widths) {
    const auto end = table + static_cast<std::ptrdiff_t>(filled * width);
    waiting.series.insert(waiting.series.end(), table, end);
    for (std::size_t i = filled * width; i < series.stored_rows() * width; ++i)
      waiting.series.push_back(waiting.series[waiting.series.size() - width]);
    table += static_cast<std::ptrdiff_t>(shape.rows * width);
  }
  if (flows.empty() || record.flows.front() == kernels::kUnknownFlow) return;
  flows.store_rows(flows_shape(plan), filled + 1);
  const std::size_t columns = plan.tally_shape().flow_columns();
  waiting.flows.resize(waiting.flows.size() + flows.stored().size());
  const std::span<std::uint64_t> added = std::span(waiting.flows).last(flows.stored().size());
  std::copy_n(record.flows.begin(), columns, added.begin());
  for (std::size_t i = columns; i < filled * columns; ++i)
    added[i] = record.flows[i] - record.flows[i - columns];
}

void PolicyResults::take(WaitingRows& waiting) {
  analysis::CountDistribution::add_rows(series.stored(), waiting.series);
  analysis::CountDistribution::add_rows(flows.stored(), waiting.flows);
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
    own.series.merge(added.series);
    own.flows.merge(added.flows);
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
