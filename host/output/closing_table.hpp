// What a run prints at its end: each policy's means, the paired differences, and who wins.
#pragma once

#include <string>

#include "host/ensemble/ensemble.hpp"

namespace epigrid::host {

std::string closing_table(const Scenario& scenario, const Results& results);

/// "100 x 100 cells, 3,000 steps, 3 policies of 1,000 replicates"
std::string describe_work(const Scenario& scenario);

}  // namespace epigrid::host
