// What a fit of the lattice keeps for forecasts.
#pragma once

#include "host/studies/fit/posterior_summary.hpp"

namespace epigrid::host {

/// Moves a sample's states to its result, with all else that a forecast needs. Warns if the limit
/// on their size leaves few.
void add_states(PosteriorSample& sample, const kernels::Plan& plan, FitResult& fit);

}  // namespace epigrid::host
