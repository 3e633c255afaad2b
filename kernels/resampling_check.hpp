// Checks a back end's part in resampling.hpp.
#pragma once

#include <string>

#include "kernels/backend.hpp"

namespace epigrid::kernels {

/// Runs a few particles of a job on each back end, and resamples them after step ranges. Returns
/// how what a filter sees of them differs, or "". The plan must not stop at extinction.
std::string first_difference_when_resampled(Backend& tried, Backend& trusted, const Job& job);

}  // namespace epigrid::kernels
