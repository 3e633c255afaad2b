// Trying a model on a GPU before the GPU is trusted with it.
#pragma once

#include "kernels/cuda/cuda_backend.hpp"

namespace epigrid::host {

/// Runs a miniature of the plan on the CPU, and on the device in both layouts. Returns what went
/// wrong, if anything. A process remembers the answer for plans that differ only in their numbers,
/// such as the points of a sweep.
std::string self_check(const kernels::CudaDevice& device, const kernels::Plan& plan,
                       const kernels::ParameterSet& parameters);

}  // namespace epigrid::host
