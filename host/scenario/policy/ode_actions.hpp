// Converts a policy's actions for the ODE, which has no space.
#pragma once

#include "analysis/mean_field/actions.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// Returns the action as the ODE applies it. Throws InputError.
analysis::Action ode_action(const Scenario& scenario, const ActionSettings& settings);

/// Returns whether any of a policy's actions keeps to rings, regions or an area. The ODE has no
/// space, so it cannot represent such a policy.
bool aims_in_space(const PolicySettings& policy);

/// Returns a sentence on how the ODE treats each spatially targeted action. An unnamed action that
/// only gives a number of doses around the infected gets none, since every comparison with the ODE
/// already says that it acts as `random`.
std::vector<std::string> ode_notes(const Scenario& scenario, const PolicySettings& policy);
/// Returns the notes on the ODE for all of the scenario's policies, without repeats.
std::vector<std::string> ode_notes(const Scenario& scenario);

/// Returns a sentence that gives the means which stand for maps and for N, or "" if there are none.
std::string note_on_means(const Scenario& scenario);

}  // namespace epigrid::host
