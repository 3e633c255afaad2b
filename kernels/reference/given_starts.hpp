// States for jobs to start from, to compare back ends.
#pragma once

#include <string>

#include "kernels/backend.hpp"

namespace epigrid::kernels {

/// Returns the bit planes of the groups' labels in a job's state, given its `JobState::extra`. A
/// count lattice has none, and nor has a model without groups.
Snapshot labels_in(const Job& job, const Planes& extra);

/// Starts each job from the state that another replicate has halfway through, as a forecast does.
/// Returns how `tried` differs from `trusted`, in whole jobs or in resumed ones, or "". The plan
/// must have a step, and must not stop at extinction.
std::string first_difference_from_given_starts(Backend& tried, Backend& trusted,
                                               std::span<const Job> jobs);

}  // namespace epigrid::kernels
