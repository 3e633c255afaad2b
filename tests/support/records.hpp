// Running plans and keeping every record, for tests that look inside.
#pragma once

#include <string>
#include <vector>

#include "kernels/backend.hpp"

namespace epigrid::testing {

/// Sorted by replicate, then by policy. Checks that the back end reports all of its steps.
std::vector<kernels::Record> run_records(const kernels::Backend& backend, const kernels::Plan& plan,
                                         kernels::u32 replicates = 1);

/// Everyone in compartment 0, no policy, and a snapshot of the last step.
kernels::Plan small_plan(const kernels::Geometry& geometry, const kernels::ModelSpec& model,
                         std::vector<double> rates, kernels::u32 steps = 1);

/// Empty if the records are equal.
std::string first_difference(const std::vector<kernels::Record>& expected,
                             const std::vector<kernels::Record>& actual);

/// A row of text for each row of the lattice, with a digit for each cell.
std::vector<std::string> picture(const kernels::Geometry& geometry,
                                 const kernels::Snapshot& snapshot);

}  // namespace epigrid::testing
