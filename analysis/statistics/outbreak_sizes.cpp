#include "analysis/statistics/outbreak_sizes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace epigrid::analysis {

std::optional<double> major_threshold(std::vector<double> sizes, double population) {
  constexpr double kLeastTypical = 20;
  constexpr int kMostInGap = 5;  // As one in so many of the rarer kind.
  std::ranges::sort(sizes);
  double to_middle = std::accumulate(sizes.begin(), sizes.end(), 0.0) / 2;
  double typical = 0;
  for (auto size = sizes.begin(); size != sizes.end() && to_middle > 0; to_middle -= typical)
    typical = *size++;
  if (typical < std::max(kLeastTypical, std::sqrt(population))) return std::nullopt;
  double unit = 1;  // For two digits.
  while (100 * unit <= typical / 5) unit *= 10;
  const double threshold = std::round(typical / 5 / unit) * unit;
  const auto below = [&](double size) {
    return std::ranges::lower_bound(sizes, size) - sizes.begin();
  };
  const auto rarer = std::min(below(threshold), std::ssize(sizes) - below(threshold));
  if (rarer == 0 || kMostInGap * (below(2 * threshold) - below(threshold / 2)) > rarer)
    return std::nullopt;
  return threshold;
}

}  // namespace epigrid::analysis
