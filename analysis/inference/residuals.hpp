// Residuals and proper scores of probabilistic predictions, and a test for a pattern in residuals.
//
// The residuals are randomised quantile residuals (Dunn and Smyth 1996, "Randomized quantile
// residuals", Journal of Computational and Graphical Statistics 5, 236-244). Those of a true
// model's one-step-ahead predictions are independent and standard normal, for counts too.
#pragma once

#include <span>

#include "analysis/inference/noise.hpp"

namespace epigrid::analysis {

/// How well one observation was predicted. Lower scores are better.
struct PredictionScore {
  double mean = 0;
  double q025 = 0;  ///< The lower end of the central 95 % of the predictive distribution.
  double q975 = 0;
  double residual = 0;   ///< The standard normal quantile of the observation's probability.
  double log_score = 0;  ///< Minus the logarithm of the observation's probability or density.
  double crps = 0;       ///< The continuous ranked probability score, in the observation's unit.
};

/// Scores an observation against an equal mixture of the predictions, each with its noise. All
/// members are NaN if no prediction is possible.
PredictionScore score_prediction(Noise noise, double observed,
                                 std::span<const Prediction> predictions, Random& random);

struct SerialCorrelation {
  double lag_one = 0;  ///< The correlation about 0 of each residual with the next.
  /// The chance that independent standard normal residuals are as positively correlated, over lags
  /// up to an eighth of the series.
  double p_value = 1;
  /// The run of residuals, from `first` to before `end`, whose sum is the most significant.
  std::size_t first = 0;
  std::size_t end = 0;
  double mean_of_run = 0;
};

/// Tests a series of residuals for positive serial correlation, by simulation. A p-value is
/// resolved down to about `smallest_p_value`.
SerialCorrelation test_serial_correlation(std::span<const double> residuals,
                                          double smallest_p_value, Random& random);

}  // namespace epigrid::analysis
