// From the search for a threshold to its tables, its summary and its words.
#pragma once

#include "analysis/critical/search.hpp"
#include "host/results/conclusion.hpp"
#include "host/scenario/endless.hpp"
#include "host/scenario/ranges.hpp"

namespace epigrid::host {

struct ThresholdFindings {
  std::shared_ptr<const Scenario> scenario;
  Range range;
  std::string policy;
  double precision;
  analysis::Threshold threshold;
  std::optional<Endless> endless{};  ///< What the levels ran on.
  std::optional<double> mean_field{};
  std::optional<double> pairs{};
};

Conclusion conclude_threshold(const ThresholdFindings& found);

std::string describe_threshold(const Conclusion& found);
TextTable levels_table(const Conclusion& found);

}  // namespace epigrid::host
