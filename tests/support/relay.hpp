// Runs that are stopped every few steps, and handed from one back end to another.
#pragma once

#include "kernels/records.hpp"

namespace epigrid::testing {

/// The back ends take turns, and each goes on from what the other saved midway.
std::vector<kernels::FullRecord> run_in_relay(const kernels::Backend& first,
                                              const kernels::Backend& second,
                                              const kernels::Plan& plan, kernels::u32 replicates);

}  // namespace epigrid::testing
