// What can be seen to be amiss with a point before it runs.
#pragma once

#include "host/results/cautions.hpp"
#include "host/studies/point.hpp"

namespace epigrid::host {

/// Without the scenario's own warnings. The step is tried only at some of a large study's `points`.
std::vector<Caution> forewarnings(const Scenario& scenario, const Point& point,
                                  std::uint64_t points = 1);

}  // namespace epigrid::host
