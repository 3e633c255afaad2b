// Means and shares with their 95 % confidence intervals. What cannot be estimated is empty.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

namespace epigrid::analysis {

struct Interval {
  double low = 0;
  double high = 0;
};

struct MeanEstimate {
  std::uint64_t count = 0;
  std::optional<double> mean;
  std::optional<double> standard_deviation;
  std::optional<Interval> interval;  ///< From Student's t.
};

MeanEstimate estimate_mean(std::span<const double> sample);

/// Wilson's score interval, which stays sensible at 0 and at `trials`.
Interval share_interval(std::uint64_t successes, std::uint64_t trials);

}  // namespace epigrid::analysis
