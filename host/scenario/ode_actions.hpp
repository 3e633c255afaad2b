// What becomes of a policy's actions where there is no space.
#pragma once

#include "analysis/mean_field/actions.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// Throws InputError.
analysis::Action ode_action(const Scenario& scenario, const ActionSettings& settings);

/// A sentence for each action that aims. One that has only an unnamed number of doses around the
/// infected gets none, since every comparison with the ODE says that it acts as `random`.
std::vector<std::string> ode_notes(const Scenario& scenario, const PolicySettings& policy);
/// Those of all its policies, each once.
std::vector<std::string> ode_notes(const Scenario& scenario);

}  // namespace epigrid::host
