#include "analysis/inference/noise.hpp"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/random/binomial_distribution.hpp>
#include <boost/random/gamma_distribution.hpp>
#include <boost/random/poisson_distribution.hpp>
#include <cmath>
#include <numbers>

namespace epigrid::analysis {
namespace {

/// Above this size, the negative binomial's formula loses more to rounding than Poisson's omits.
constexpr double kAsPoisson = 1e10;

Noise effective(Noise noise, double spread) {
  return noise == Noise::kNegativeBinomial && spread > kAsPoisson ? Noise::kPoisson : noise;
}

/// Returns a binomial's chance of a positive, or NaN if the mean is not from 0 to the trials.
double chance_of_positive(double mean, double trials) {
  constexpr double kRoundingAllowed = 1e-9;
  if (!(mean >= 0 && mean <= trials * (1 + kRoundingAllowed))) return NAN;
  return trials == 0 ? 0 : std::min(mean / trials, 1.0);
}

}  // namespace

NoiseDensity::NoiseDensity(Noise noise, double observed, double spread)
    : noise_(effective(noise, spread)), observed_(observed), spread_(spread) {
  if (noise_ == Noise::kBinomial) {
    constant_ = spread >= observed
                    ? portable_log_gamma(spread + 1) - portable_log_gamma(observed + 1) -
                          portable_log_gamma(spread - observed + 1)
                    : -HUGE_VAL;
  } else if (noise_ != Noise::kPoisson && !(spread > 0)) {
    constant_ = -HUGE_VAL;
  } else if (noise_ == Noise::kNormal) {
    constant_ = -portable_log(spread * std::sqrt(2 * std::numbers::pi));
  } else {
    constant_ = -portable_log_gamma(observed + 1);
    if (noise_ == Noise::kNegativeBinomial)
      constant_ += portable_log_gamma(observed + spread) - portable_log_gamma(spread);
  }
}

double NoiseDensity::log_at(double mean) const {
  if (!std::isfinite(mean) || std::isinf(constant_)) return -HUGE_VAL;
  if (noise_ == Noise::kNormal) {
    const double z = (observed_ - mean) / spread_;
    return constant_ - z * z / 2;
  }
  if (noise_ == Noise::kBinomial) {
    const double chance = chance_of_positive(mean, spread_);
    if (std::isnan(chance)) return -HUGE_VAL;
    return constant_ + (observed_ > 0 ? observed_ * portable_log(chance) : 0) +
           (observed_ < spread_ ? (spread_ - observed_) * portable_log1p(-chance) : 0);
  }
  if (mean <= 0) return mean == 0 && observed_ == 0 ? 0 : -HUGE_VAL;
  if (noise_ == Noise::kPoisson) return constant_ + observed_ * portable_log(mean) - mean;
  return constant_ - spread_ * portable_log1p(mean / spread_) -
         (observed_ > 0 ? observed_ * portable_log1p(spread_ / mean) : 0);
}

double draw_observation(Noise noise, double mean, double spread, Random& random) {
  constexpr double kLargestCount = 1e15;
  noise = effective(noise, spread);
  if (!std::isfinite(mean) || (noise != Noise::kPoisson && !(spread > 0))) return mean;
  if (noise == Noise::kNormal) return mean + spread * random.normal();
  // Boost's draws use the C library, but its last bits can hardly change a whole number.
  if (noise == Noise::kBinomial) {
    return static_cast<double>(boost::random::binomial_distribution<std::int64_t>(
        std::llround(std::min(spread, kLargestCount)),
        std::clamp(mean / spread, 0.0, 1.0))(random.engine()));
  }
  if (noise == Noise::kNegativeBinomial)
    mean *= boost::random::gamma_distribution<>(spread)(random.engine()) / spread;
  if (!(mean > 0) || mean > kLargestCount) return std::max(std::round(mean), 0.0);
  return static_cast<double>(
      boost::random::poisson_distribution<std::int64_t>(mean)(random.engine()));
}

double noise_cdf(Noise noise, double value, Prediction expected) {
  // Boost's series for a count need not converge above this, where the normal limit serves.
  constexpr double kMaxExactCount = 1e9;
  using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  const double mean = expected.mean;
  const double spread = expected.spread;
  noise = effective(noise, spread);
  if (std::isinf(NoiseDensity(noise, 0, spread).log_at(0)) || !std::isfinite(mean)) return NAN;
  const auto normal_cdf = [&](double sd) {
    return std::erfc((mean - value) / (sd * std::numbers::sqrt2)) / 2;
  };
  if (noise == Noise::kNormal) return normal_cdf(spread);
  if (mean < 0 || (noise == Noise::kBinomial && std::isnan(chance_of_positive(mean, spread))))
    return NAN;
  if (value < 0) return 0;
  if (mean == 0 || (noise == Noise::kBinomial && value >= spread)) return 1;
  if (noise == Noise::kNegativeBinomial)
    return boost::math::ibeta(spread, value + 1, spread / (spread + mean), InDoubles());
  if (noise == Noise::kBinomial) {
    return boost::math::ibetac(value + 1, spread - value, chance_of_positive(mean, spread),
                               InDoubles());
  }
  return std::max(mean, value) > kMaxExactCount
             ? normal_cdf(std::sqrt(mean))
             : boost::math::gamma_q(value + 1, mean, InDoubles());
}

}  // namespace epigrid::analysis
