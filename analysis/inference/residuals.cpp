#include "analysis/inference/residuals.hpp"

#include <algorithm>
#include <boost/math/special_functions/erf.hpp>
#include <cmath>
#include <numbers>
#include <numeric>

#include "analysis/statistics/estimates.hpp"

namespace epigrid::analysis {
namespace {

/// Returns the CRPS of a sorted sample, E|X - y| - E|X - X'| / 2.
double crps_of(std::span<const double> sorted, double observed) {
  const auto count = static_cast<double>(sorted.size());
  double sum = 0;
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    sum += std::abs(sorted[i] - observed) -
           (2 * static_cast<double>(i) + 1 - count) / count * (sorted[i] - observed);
  }
  return sum / count;
}

/// Returns the mean square of the sums of `window` neighbours, relative to the residuals' own. That
/// is a sum of the autocorrelations with Bartlett's weights.
double variance_ratio(std::span<const double> residuals, std::size_t window) {
  double sum = 0;
  double of_sums = 0;
  double squares = 0;
  for (std::size_t i = 0; i + 1 < residuals.size() + window; ++i) {
    const double added = i < residuals.size() ? residuals[i] : 0;
    sum += added - (i >= window ? residuals[i - window] : 0);
    of_sums += sum * sum;
    squares += added * added;
  }
  return of_sums / squares;
}

void find_run(std::span<const double> residuals, SerialCorrelation& found) {
  double largest = 0;
  for (std::size_t first = 0; first < residuals.size(); ++first) {
    double sum = 0;
    for (std::size_t end = first + 1; end <= residuals.size(); ++end) {
      sum += residuals[end - 1];
      const auto length = static_cast<double>(end - first);
      if (length == 1 || sum * sum / length <= largest) continue;
      largest = sum * sum / length;
      found.first = first;
      found.end = end;
      found.mean_of_run = sum / length;
    }
  }
}

}  // namespace

PredictionScore score_prediction(Noise noise, double observed,
                                 std::span<const Prediction> predictions, Random& random) {
  constexpr double kMinTail = 1e-9;  // Residuals stay within about 6.
  std::vector<double> simulated;
  std::vector<double> log_densities;
  double means = 0;
  double up_to = 0;
  for (const Prediction& one : predictions) {
    const double cdf = noise_cdf(noise, observed, one);
    if (std::isnan(cdf)) continue;
    up_to += cdf;
    means += one.mean;
    log_densities.push_back(NoiseDensity(noise, observed, one.spread).log_at(one.mean));
    simulated.push_back(draw_observation(noise, one.mean, one.spread, random));
  }
  if (simulated.empty()) return {NAN, NAN, NAN, NAN, NAN, NAN};
  std::ranges::sort(simulated);
  const auto count = static_cast<double>(simulated.size());
  const double log_density = normalise_logs(log_densities) - portable_log(count);
  const double mass = noise == Noise::kNormal ? 0 : portable_exp(log_density);
  const double share = std::clamp(up_to / count - random.uniform() * mass, kMinTail, 1 - kMinTail);
  return {means / count,
          sample_quantile(simulated, 0.025),
          sample_quantile(simulated, 0.975),
          -std::numbers::sqrt2 * boost::math::erfc_inv(2 * share),
          -log_density,
          crps_of(simulated, observed)};
}

SerialCorrelation test_serial_correlation(std::span<const double> residuals,
                                          double smallest_p_value, Random& random) {
  constexpr int kEnoughAsHigh = 20;
  SerialCorrelation found;
  const double squares =
      std::inner_product(residuals.begin(), residuals.end(), residuals.begin(), 0.0);
  if (residuals.size() < 2 || !(squares > 0)) return found;
  found.lag_one =
      std::inner_product(residuals.begin() + 1, residuals.end(), residuals.begin(), 0.0) / squares;
  find_run(residuals, found);
  const std::size_t window = 2 + residuals.size() / 8;
  const double ratio = variance_ratio(residuals, window);
  // The sequential test of Besag and Clifford (1991) ends early if the p-value is large.
  std::vector<double> simulated(residuals.size());
  double trials = 0;
  int as_high = 0;
  for (; as_high < kEnoughAsHigh && trials * smallest_p_value < kEnoughAsHigh; ++trials) {
    for (double& residual : simulated) residual = random.normal();
    as_high += variance_ratio(simulated, window) >= ratio ? 1 : 0;
  }
  found.p_value = as_high == kEnoughAsHigh ? as_high / trials : (as_high + 1) / (trials + 1);
  return found;
}

}  // namespace epigrid::analysis
