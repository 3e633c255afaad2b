// Trying a model on a GPU before the GPU is trusted with it.
#pragma once

#include "kernels/cuda/cuda_backend.hpp"

namespace epigrid::host {

/// What a self-check covers: whole jobs, saving and resuming them, the step ranges of a particle
/// filter, or the given starts of a forecast.
enum class SelfCheck : std::uint8_t { kSteps, kResume, kStepRanges, kGivenStarts };

/// Runs a miniature of the plan on the CPU, and on the device in both layouts. Returns "" if they
/// agree, and otherwise the fault and its remedy, to follow the GPU's name in a message. A process
/// remembers the answer for plans that differ only in their numbers, such as the points of a sweep.
std::string self_check(const kernels::CudaDevice& device, const kernels::Plan& plan,
                       const kernels::ParameterSet& parameters,
                       SelfCheck check = SelfCheck::kSteps);

}  // namespace epigrid::host
