// A scenario as the pair approximation takes it.
#pragma once

#include "analysis/pairs/pair_field.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// Whether some infection passes only between neighbours, so that R0 is not the lattice's
/// threshold.
bool spreads_locally(const Scenario& scenario);

/// Why pairs cannot describe it, with the way out. Empty if they can.
std::string obstacle_to_pairs(const Scenario& scenario, const PolicySettings& policy);

analysis::Neighbours neighbours_of(const Scenario& scenario, bool with_triangles);

/// A state of the plain model: the start without its infection, once that has come to rest.
analysis::Shares background_of(const Scenario& scenario);

}  // namespace epigrid::host
