#include "analysis/inference/pareto_k.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/inference/portable.hpp"

namespace epigrid::analysis {
namespace {

/// Returns the most likely shape, given minus the ratio of the shape to the scale.
double shape_at(double theta, std::span<const double> excesses) {
  double sum = 0;
  for (const double excess : excesses) sum += portable_log1p(-theta * excess);
  return sum / static_cast<double>(excesses.size());
}

/// Returns the estimate of Zhang and Stephens (2009, Technometrics 51, 316-325), which averages
/// over a grid by the profile likelihood. The excesses must be in rising order.
double fitted_shape(std::span<const double> excesses, double quartile) {
  const auto count = static_cast<double>(excesses.size());
  const double points = 30 + std::floor(std::sqrt(count));
  std::vector<double> thetas;
  std::vector<double> weights;
  for (int j = 1; j <= points; ++j) {
    const double theta = thetas.emplace_back(1 / excesses.back() +
                                             (1 - std::sqrt(points / (j - 0.5))) / (3 * quartile));
    const double shape = shape_at(theta, excesses);
    weights.push_back(count * (portable_log(-theta / shape) - shape - 1));
  }
  normalise_logs(weights);
  double mean = 0;
  for (std::size_t j = 0; j < thetas.size(); ++j) mean += weights[j] * thetas[j];
  return shape_at(mean, excesses);
}

}  // namespace

std::optional<double> pareto_k(std::vector<double> weights) {
  constexpr std::size_t kMinTail = 5;
  constexpr double kPriorCount =
      10;  // The paper's weak prior is so many values with a shape of 0.5.
  const auto count = static_cast<double>(weights.size());
  const auto tail = static_cast<std::size_t>(std::ceil(std::min(count / 5, 3 * std::sqrt(count))));
  if (tail < kMinTail) return {};
  std::ranges::sort(weights);
  const double cut = weights[weights.size() - tail - 1];
  const std::span<double> excesses = std::span(weights).last(tail);
  for (double& excess : excesses) excess -= cut;
  const double quartile = excesses[(tail + 2) / 4 - 1];
  if (!(quartile > 0)) return {};
  const auto size = static_cast<double>(tail);
  return (size * fitted_shape(excesses, quartile) + kPriorCount / 2) / (size + kPriorCount);
}

}  // namespace epigrid::analysis
