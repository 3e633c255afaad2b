#include "host/studies/fit/ode_path.hpp"

#include <cmath>

#include "host/scenario/mean_field.hpp"

namespace epigrid::host {

OdePath solve_for_observations(const Scenario& scenario,
                               const std::shared_ptr<const Observations>& observations,
                               bool lenient) {
  analysis::OdeProblem problem = ode_problem(scenario, scenario.policies.front());
  problem.records_flows = true;
  problem.finds_peak = !problem.actions.empty();  // A trigger may go by the peak.
  if (scenario.fit->reads(Stratum::Kind::kGroup, true)) {
    for (const analysis::Expansion::Part& transition : scenario.expansion->transitions)
      problem.strata.push_back(transition.group);
  }
  std::vector<double> counts;
  std::vector<double> by_group;
  std::vector<double> populations;
  const auto record = [&](const analysis::State& state) {
    const double population = populations.emplace_back(
        head_count(scenario) *
        (scenario.lattice ? analysis::portable_exp(state.log_population) : 1));
    for (const double share : scenario.by_compartment(state.shares))
      counts.push_back(std::max(share, 0.0) * population);
    if (!scenario.model->has_groups()) return;
    for (const double share : scenario.expansion->by_group(state.shares))
      by_group.push_back(std::max(share, 0.0) * population);
  };
  OdePath path;
  path.totals = analysis::solve(scenario.counting_model(), scenario.run->dt, problem, record);
  const std::vector<double>& per_head = path.totals.flows;
  // Between two records, a population that changes is taken at its geometric mean.
  const std::size_t columns = per_head.size() / populations.size();
  std::vector<double> flows(per_head.size());
  for (std::size_t i = columns; i < flows.size(); ++i) {
    flows[i] =
        flows[i - columns] + std::max(per_head[i] - per_head[i - columns], 0.0) *
                                 std::sqrt(populations[i / columns] * populations[i / columns - 1]);
  }
  const ObservationModel model(observations, scenario);
  const Trajectory<double> trajectory{populations.size(), counts, by_group, flows,
                                      1 + scenario.model->flow_names.size()};
  for (std::size_t o = 0; o < model.size(); ++o) {
    path.predictions.push_back(model.expect(o, trajectory));
    path.log_likelihood += model.log_likelihood(o, path.predictions.back(), lenient);
  }
  return path;
}

}  // namespace epigrid::host
