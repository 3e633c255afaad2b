#include "host/results/trajectory.hpp"

#include <cmath>

#include "host/formats/csv.hpp"
#include "host/scenario/mean_field.hpp"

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

void write_trajectory(std::ostream& out, const Scenario& scenario, const OdeArguments& arguments) {
  const analysis::Model& model = require_model(scenario, "ode");
  analysis::OdeProblem problem = ode_problem(scenario, policy_named(scenario, arguments.policy));
  if (arguments.discrete) {
    const bool euler = scenario.run->scheme == kernels::Scheme::kEuler;
    problem.dynamics = euler ? analysis::Dynamics::kEulerMap : analysis::Dynamics::kExponentialMap;
  }
  const double population =
      scenario.lattice ? static_cast<double>(scenario.lattice->population()) : 1;
  const analysis::MeanField field(model, scenario.run->dt, analysis::Clock::kRunning);
  CsvWriter csv(out);
  const auto write_row = [&](const analysis::State& state) {
    if (state.time == 0) {
      csv.text("time");
      for (const std::string& name : model.compartments) csv.text(name);
      csv.end_row();
    }
    const double scale = arguments.counts ? population * std::exp(state.log_population) : 1;
    if (std::isinf(scale))
      throw std::overflow_error("the population outgrows the largest number; leave out --counts");
    csv.number(state.time);
    for (const double share : state.shares) csv.number(share * scale);
    csv.end_row();
  };
  try {
    solve(field, problem, write_row);
  } catch (const analysis::ModelError& error) {
    throw InputError(locate(scenario, error));
  }
}

}  // namespace epigrid::host
