// The mean-field trajectory as CSV.
#pragma once

#include <ostream>

#include "host/scenario/scenario.hpp"

namespace epigrid::host {

struct OdeArguments {
  std::string policy;  ///< Empty for the first.
  bool discrete = false;
  bool counts = false;
};

/// Throws InputError, or std::runtime_error if the solver fails.
void write_trajectory(std::ostream& out, const Scenario& scenario, const OdeArguments& arguments);

}  // namespace epigrid::host
