// How an observation scatters about what the model expects.
#pragma once

#include <array>

#include "analysis/inference/portable.hpp"

namespace epigrid::analysis {

enum class Noise : std::uint8_t { kPoisson, kNegativeBinomial, kNormal, kBinomial };
inline constexpr std::array kNoiseNames{"poisson", "negative-binomial", "normal", "binomial"};

/// What one trajectory expects of one observation.
struct Prediction {
  double mean = 0;
  /// The negative binomial's size, the normal's standard deviation, or the binomial's trials.
  double spread = 0;
};

/// The probability, or the density, of one observed value as a function of the mean.
class NoiseDensity {
 public:
  /// `spread` is as in a Prediction.
  NoiseDensity(Noise noise, double observed, double spread);

  /// Returns the log density at that mean, or -infinity if the mean or the spread is impossible for
  /// this kind of noise.
  double log_at(double mean) const;

 private:
  Noise noise_;
  double observed_;
  double spread_;
  double constant_ = 0;  ///< The term of the log density that does not depend on the mean.
};

double draw_observation(Noise noise, double mean, double spread, Random& random);

/// Returns the probability of an observation of at most `value`, or NaN if the prediction is
/// impossible for this kind of noise. The last bits may differ between machines.
double noise_cdf(Noise noise, double value, Prediction expected);

}  // namespace epigrid::analysis
