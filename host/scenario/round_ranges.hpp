// Ranges over keys that take only whole numbers, or whole steps.
#pragma once

#include "host/scenario/scenario.hpp"
#include "host/scenario/sweep_grid.hpp"

namespace epigrid::host {

/// Rounds their values, drops those that then repeat, and adds a warning for each axis that
/// changed.
SweepGrid round_ranges(SweepGrid grid, const ScenarioSource& source,
                       std::vector<std::string>& warnings);

}  // namespace epigrid::host
