#include "host/ensemble/ode_baseline.hpp"

#include <algorithm>
#include <cmath>

#include "host/scenario/mean_field.hpp"

namespace epigrid::host {
namespace {

void count_individuals(const analysis::OdeProblem& problem, double population, std::size_t records,
                       analysis::OdeTotals& totals) {
  for (double* total : {&totals.doses, &totals.infections, &totals.peak_infected})
    *total *= population;
  for (double& time : totals.person_time) time *= population;
  std::vector<double> factors(totals.flows.size() / records - problem.actions.size(), population);
  for (std::size_t a = 0; a < problem.actions.size(); ++a) {
    factors.push_back(problem.actions[a].scaled_transitions.empty() ? population : 1);
    totals.actions[a].given *= factors.back();
    totals.actions[a].moved *= population;
  }
  for (std::size_t i = 0; i < totals.flows.size(); ++i)
    totals.flows[i] *= factors[i % factors.size()];
}

}  // namespace

std::uint32_t first_long_run_record(const kernels::Schedule& schedule) {
  return schedule.record_at_or_after(schedule.steps - schedule.steps / 4);
}

analysis::OdeProblem baseline_problem(const Scenario& scenario,
                                      const kernels::ParameterSet& parameters, std::size_t policy) {
  const std::size_t compartments = scenario.model->compartments.size();
  const auto population = static_cast<double>(scenario.lattice->population());
  analysis::OdeProblem problem = ode_problem(scenario, scenario.policies[policy]);
  analysis::Shares placed(compartments);
  for (std::size_t c = 0; c < compartments; ++c)
    placed[c] = static_cast<double>(parameters.initial_counts[c]) / population;
  if (!scenario.forecast) problem.start = plain_start(scenario, placed);
  for (std::size_t a = 0; a < problem.actions.size(); ++a) {
    if (double& size = problem.actions[a].size; !std::isinf(size))
      size = static_cast<double>(parameters.policies[policy][a].doses) / population;
  }
  return problem;
}

OdeBaseline ode_baseline(const Scenario& scenario, const kernels::ParameterSet& parameters,
                         std::size_t policy) {
  const analysis::Model& model = scenario.counting_model();
  const kernels::Schedule& schedule = scenario.run->schedule;
  const std::size_t compartments = scenario.model->compartments.size();
  const auto population = static_cast<double>(scenario.lattice->population());
  analysis::OdeProblem problem = baseline_problem(scenario, parameters, policy);
  problem.records_flows = true;

  OdeBaseline baseline;
  baseline.series.reserve(schedule.record_count() * compartments);
  const std::size_t first = first_long_run_record(schedule);
  const auto records = static_cast<double>(schedule.record_count() - first);
  analysis::Shares guess(problem.start.size());
  baseline.totals = solve(model, scenario.run->dt, problem, [&](const analysis::State& state) {
    for (std::size_t c = 0; c < guess.size() && baseline.series.size() >= first * compartments; ++c)
      guess[c] += state.shares[c] * population / records;
    for (const double share : scenario.by_compartment(state.shares))
      baseline.series.push_back(share * population);
    if (!scenario.model->has_groups()) return;
    for (const double share : scenario.expansion->by_group(state.shares))
      baseline.by_group.push_back(share * population);
  });
  count_individuals(problem, population, schedule.record_count(), baseline.totals);

  baseline.long_run = scenario.by_compartment(guess);
  if (std::ranges::any_of(problem.actions, &analysis::Action::does_anything) ||
      model.varies_in_time() || scenario.in_heads)
    return baseline;
  for (double& share : guess) share /= population;
  baseline.equilibrium =
      analysis::long_run_equilibrium(model, scenario.run->dt, problem.start, guess);
  if (baseline.equilibrium) {
    baseline.equilibrium->shares = scenario.by_compartment(baseline.equilibrium->shares);
    for (double& share : baseline.equilibrium->shares) share *= population;
  }
  return baseline;
}

}  // namespace epigrid::host
