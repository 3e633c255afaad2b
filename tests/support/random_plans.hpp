// Seeded random models, lattices and policies that lean towards the awkward cases.
#pragma once

#include <string>

#include "kernels/plan.hpp"

namespace epigrid::testing {

/// The lattice has at most `most_cells`. Every step has a snapshot.
kernels::Plan random_plan(unsigned seed, kernels::u64 most_cells);

std::string describe(const kernels::Plan& plan);

}  // namespace epigrid::testing
