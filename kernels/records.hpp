// Running a plan and keeping every record, to compare back ends.
#pragma once

#include "kernels/backend.hpp"

namespace epigrid::kernels {

/// Sorted by replicate, then by policy. Throws if the back end does not report all of its steps.
std::vector<Record> run_records(const Backend& backend, const Plan& plan, u32 replicates = 1);

/// Empty if the records are equal.
std::string first_difference(const std::vector<Record>& expected,
                             const std::vector<Record>& actual);

}  // namespace epigrid::kernels
