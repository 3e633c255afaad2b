// The Pareto k, residuals and scores, on samples whose laws are known.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "analysis/inference/pareto_k.hpp"
#include "analysis/inference/residuals.hpp"
#include "analysis/statistics/estimates.hpp"
#include "tests/support/seed.hpp"

namespace epigrid::analysis {
namespace {

TEST(ParetoK, FindsTheShapeOfLightAndHeavyTails) {
  Random random(testing::test_seed());
  for (const double shape : {-0.5, 0.2, 0.7, 1.2}) {
    std::vector<double> weights(40'000);
    for (double& weight : weights) weight = (std::pow(random.uniform(), -shape) - 1) / shape;
    // The tail has 600 weights, and the estimate's standard error is (1 + k) over their root.
    EXPECT_NEAR(*pareto_k(weights), shape, 5 * (1 + std::abs(shape)) / std::sqrt(600));
  }
  EXPECT_FALSE(pareto_k(std::vector(1000, 1.0)));
}

TEST(Residuals, OfANormalPredictionHaveTheirClosedForms) {
  Random random(testing::test_seed());
  const PredictionScore score =
      score_prediction(Noise::kNormal, 13, std::vector<Prediction>(1000, {10, 2}), random);
  const double density = std::exp(-1.5 * 1.5 / 2) / std::sqrt(2 * std::numbers::pi);
  EXPECT_NEAR(score.residual, 1.5, 1e-6);
  EXPECT_NEAR(score.log_score, -std::log(density / 2), 1e-9);
  EXPECT_NEAR(
      score.crps,
      2 * (1.5 * std::erf(1.5 / std::numbers::sqrt2) + 2 * density - std::numbers::inv_sqrtpi),
      0.3);
}

TEST(Residuals, OfSmallCountsAreStandardNormal) {
  constexpr int kCounts = 1000;
  Random random(testing::test_seed());
  const std::vector<Prediction> two_modes{{0.2, 5}, {3, 5}};
  for (const Noise noise : {Noise::kPoisson, Noise::kNegativeBinomial, Noise::kBinomial}) {
    std::vector<double> residuals(kCounts);
    for (double& residual : residuals) {
      const auto [mean, spread] = two_modes[random.below(2)];
      const double count = draw_observation(noise, mean, spread, random);
      residual = score_prediction(noise, count, two_modes, random).residual;
    }
    const MeanEstimate found = estimate_mean(residuals);
    EXPECT_NEAR(*found.mean, 0, 5 / std::sqrt(kCounts));
    EXPECT_NEAR(*found.standard_deviation, 1, 5 / std::sqrt(2 * kCounts));
  }
}

TEST(SerialCorrelation, HasItsSizeAndFindsARun) {
  constexpr int kSeries = 400;
  Random random(testing::test_seed());
  std::vector<double> residuals(40);
  int alarms = 0;
  for (int s = 0; s < kSeries; ++s) {
    for (double& residual : residuals) residual = random.normal();
    alarms += test_serial_correlation(residuals, 0.05, random).p_value <= 0.2 ? 1 : 0;
  }
  EXPECT_NEAR(alarms, 0.2 * kSeries, 5 * std::sqrt(0.2 * 0.8 * kSeries));
  for (double& residual : residuals) residual /= 10;
  std::fill(residuals.begin() + 10, residuals.begin() + 25, -2);
  const SerialCorrelation found = test_serial_correlation(residuals, 0.001, random);
  EXPECT_LT(found.p_value, 0.005);
  EXPECT_EQ(std::pair(found.first, found.end), std::pair(10UL, 25UL));
}

}  // namespace
}  // namespace epigrid::analysis
