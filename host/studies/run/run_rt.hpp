// The effective reproduction number of a run.
#pragma once

#include "host/ensemble/results.hpp"
#include "host/study/rt_output.hpp"

namespace epigrid::host {

/// Returns each policy's Rt, from the means over its replicates. An interval has no value if Rt = 1
/// would mean fewer than `min_infections` in all replicates together. If
/// `min_infections` is above 0, nor has it once the infectious are under a thousandth of their
/// peak.
std::vector<RtSeries> rt_series(const Scenario& scenario, const Results& results,
                                double min_infections);

}  // namespace epigrid::host
