// What a fit simulates once it has its draws: paths, states, predictions and R0.
#pragma once

#include "host/studies/fit/fit_model.hpp"
#include "host/studies/fit/posterior_summary.hpp"

namespace epigrid::host {

/// Fills in all that is simulated from a sample's draws, of which there must be some.
void simulate_from_draws(FitModel& model, BatchRunner& batches, PosteriorSample& sample);

}  // namespace epigrid::host
