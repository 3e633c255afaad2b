// A scenario's parameters, for a program to read.
#pragma once

#include "host/scenario/scenario.hpp"

namespace epigrid::host {

struct ParameterValue {
  std::string name;
  std::optional<double> number;  ///< If it is the same at all times, in all states and groups.
  std::string as_written;        ///< In JSON.
};

/// In the order in which they were written. `scenario` is what `source` gave.
std::vector<ParameterValue> parameter_values(const ScenarioSource& source,
                                             const Scenario& scenario);

}  // namespace epigrid::host
