#include "analysis/inference/noise.hpp"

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

}  // namespace

NoiseDensity::NoiseDensity(Noise noise, double observed, double spread)
    : noise_(effective(noise, spread)), observed_(observed), spread_(spread) {
  if (noise_ != Noise::kPoisson && !(spread > 0)) {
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
  if (noise == Noise::kNegativeBinomial)
    mean *= boost::random::gamma_distribution<>(spread)(random.engine()) / spread;
  if (!(mean > 0) || mean > kLargestCount) return std::max(std::round(mean), 0.0);
  return static_cast<double>(
      boost::random::poisson_distribution<std::int64_t>(mean)(random.engine()));
}

}  // namespace epigrid::analysis
