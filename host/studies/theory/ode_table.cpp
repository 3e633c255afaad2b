#include "host/studies/theory/ode_table.hpp"

#include <cmath>

#include "host/scenario/mean_field.hpp"
#include "host/scenario/pairs.hpp"
#include "host/scenario/policy/ode_actions.hpp"

namespace epigrid::host {
namespace {

const PolicySettings& policy_named(const Scenario& scenario, const std::string& name) {
  std::vector<std::string> names;
  for (const PolicySettings& policy : scenario.policies) {
    if (name.empty() || policy.name == name) return policy;
    names.push_back(policy.name);
  }
  Origin{"--policy " + name, ""}.fail("there is no such policy" + suggest(name, names));
}

}  // namespace

std::vector<std::string> trajectory_notes(const Scenario& scenario, const OdeArguments& arguments) {
  if (!arguments.pairs && !arguments.triangles)
    return ode_notes(scenario, policy_named(scenario, arguments.policy));
  if (!scenario.lattice || (scenario.lattice->patches.empty() && !scenario.lattice->has_grid))
    return {};
  return {
      "The pair approximation starts with no correlation, as if the patches and maps were "
      "scattered at random."};
}

void write_trajectory(RowSink& rows, const Scenario& scenario, const OdeArguments& arguments) {
  const analysis::Model& model = require_model(scenario, "ode");
  analysis::OdeProblem problem = ode_problem(scenario, policy_named(scenario, arguments.policy));
  if (arguments.discrete) problem.dynamics = discrete_map_of(*scenario.run);
  if (arguments.pairs || arguments.triangles) {
    const std::string reason =
        why_pairs_do_not_apply(scenario, policy_named(scenario, arguments.policy));
    if (!reason.empty()) Origin{"--pairs", ""}.fail(reason);
    problem.pairs = neighbours_of(scenario, arguments.triangles);
  }
  const double population = head_count(scenario);
  std::vector<std::string> names{"time"};
  names.insert(names.end(), model.compartments.begin(), model.compartments.end());
  if (scenario.calendar) names.emplace_back("date");
  const auto write_row = [&](const analysis::State& state) {
    if (state.time == 0) rows.header(names);
    double scale = arguments.counts ? population * std::exp(state.log_population) : 1;
    if (scenario.in_heads && !arguments.counts) {
      double people = 0;
      for (std::size_t c = 0; c < state.shares.size(); ++c)
        people += scenario.in_heads->is_person(c) ? state.shares[c] : 0;
      scale = people > 0 ? 1 / people : 0;
    }
    if (std::isinf(scale))
      throw std::overflow_error("the population outgrows the largest number; leave out --counts");
    rows.number(state.time);
    for (const double share : scenario.by_compartment(state.shares)) rows.number(share * scale);
    if (scenario.calendar) rows.text(iso_date(scenario.calendar->day_at(state.time)));
    rows.end_row();
  };
  try {
    solve(scenario.counting_model(), scenario.run->dt, problem, write_row);
  } catch (const analysis::ModelError& error) {
    throw InputError(locate(scenario, error));
  }
}

}  // namespace epigrid::host
