// Converts a scenario to the inputs of the pair approximation.
#pragma once

#include "analysis/pairs/pair_field.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// Returns whether some infection passes only between neighbours, so that R0 = 1 is not the
/// lattice's threshold.
bool spreads_locally(const Scenario& scenario);

/// Returns why the pair approximation cannot describe the policy, with a remedy, or "" if it can.
std::string why_pairs_do_not_apply(const Scenario& scenario, const PolicySettings& policy);

analysis::Neighbours neighbours_of(const Scenario& scenario, bool with_triangles);

/// Returns the steady state that `Scenario::plain_model` reaches from the initial state without its
/// infection.
analysis::Shares background_of(const Scenario& scenario);

/// Returns why the pair approximation says little about the scenario's map, though it can be
/// solved, or "" if there is no such reason.
std::string why_pairs_misread_map(const Scenario& scenario);

}  // namespace epigrid::host
