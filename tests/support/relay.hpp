// Runs that are stopped every few steps, and handed from one back end to another.
#pragma once

#include "kernels/records.hpp"

namespace epigrid::testing {

/// The back ends take turns, and each goes on from what the other saved.
std::vector<kernels::FullRecord> run_in_relay(kernels::Backend& first, kernels::Backend& second,
                                              std::vector<kernels::Job> jobs);

/// The same in legs of a few steps, at which all jobs pause together. `heir` is added to the number
/// of each replicate after the first leg. The records have no snapshots.
std::vector<kernels::FullRecord> run_in_legs(kernels::Backend& first, kernels::Backend& second,
                                             std::vector<kernels::Job> jobs, kernels::u32 heir);

}  // namespace epigrid::testing
