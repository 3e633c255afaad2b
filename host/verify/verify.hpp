// Checking a back end against the reference on the user's own machine.
#pragma once

#include <string>
#include <vector>

#include "kernels/records.hpp"

namespace epigrid::host {

/// Small runs that between them reach every kernel, with the reference's records for each.
class Verification {
 public:
  explicit Verification(int threads);

  std::size_t size() const { return cases_.size(); }
  /// Empty if every record is the same, bit for bit.
  std::string first_failure(const kernels::Backend& backend) const;

 private:
  struct Case {
    std::string name;
    kernels::Plan plan;
    std::vector<kernels::FullRecord> expected;
  };

  std::vector<Case> cases_;
};

/// Cell updates a second for SIR on a square lattice, from a run that grows until it takes
/// `least_seconds`.
double measure_speed(const kernels::Backend& backend, kernels::u32 side, double least_seconds);

}  // namespace epigrid::host
