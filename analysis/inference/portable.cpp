#include "analysis/inference/portable.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace epigrid::analysis {
namespace {

// Their sum is ln 2, and the first has so few bits that its multiples are exact.
constexpr double kLn2High = 0x1.62e42fee00000p-1;
constexpr double kLn2Low = 0x1.a39ef35793c76p-33;

}  // namespace

double portable_exp(double x) {
  if (std::isnan(x) || x > 710) return x * HUGE_VAL;
  if (x < -746) return 0;
  const double halvings = std::round(x * std::numbers::log2e);
  const double rest = (x - halvings * kLn2High) - halvings * kLn2Low;
  double sum = 1;
  for (int term = 14; term > 0; --term) sum = 1 + sum * (rest / term);
  return std::ldexp(sum, static_cast<int>(halvings));
}

double portable_expm1(double x) {
  if (!(std::abs(x) < 0.35)) return portable_exp(x) - 1;
  double sum = 1;
  for (int term = std::abs(x) < 1e-3 ? 6 : 14; term > 1; --term) sum = 1 + sum * (x / term);
  return x * sum;
}

double portable_log(double x) {
  if (!(x > 0) || std::isinf(x)) return std::log(x);
  int exponent = 0;
  double fraction = std::frexp(x, &exponent);
  if (fraction < std::numbers::sqrt2 / 2) {
    fraction *= 2;
    --exponent;
  }
  // ln f = 2 artanh s, and |s| < 0.172.
  const double s = (fraction - 1) / (fraction + 1);
  double sum = 0;
  for (int odd = 21; odd > 0; odd -= 2) sum = sum * (s * s) + 1.0 / odd;
  return exponent * kLn2High + (exponent * kLn2Low + 2 * s * sum);
}

double portable_log1p(double x) {
  // The quotient undoes the rounding of the sum.
  const double sum = 1 + x;
  return sum == 1 || std::isinf(sum) ? x : portable_log(sum) * (x / (sum - 1));
}

double portable_log_gamma(double x) {
  constexpr double kLogRootTwoPi = 0.918938533204672742;
  double product = 1;
  while (x < 15) product *= x++;
  const double r = 1 / (x * x);
  const double stirling =
      (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680 - r / 1188)))) / x;
  return (x - 0.5) * portable_log(x) - x + kLogRootTwoPi + stirling - portable_log(product);
}

double normalise_logs(std::span<double> weights) {
  double largest = -HUGE_VAL;
  for (const double weight : weights) largest = std::max(largest, weight);
  double sum = 0;
  for (double& weight : weights) {
    weight = weight > -HUGE_VAL ? portable_exp(weight - largest) : 0;
    sum += weight;
  }
  if (sum == 0) return -HUGE_VAL;
  for (double& weight : weights) weight /= sum;
  return largest + portable_log(sum);
}

double effective_size(std::span<const double> weights) {
  double squares = 0;
  for (const double weight : weights) squares += weight * weight;
  return squares > 0 ? 1 / squares : 0;
}

std::vector<std::uint32_t> resample(std::span<const double> weights, std::size_t count,
                                    double offset) {
  std::vector<std::uint32_t> chosen;
  chosen.reserve(count);
  double reached = 0;
  std::uint32_t last = 0;
  for (std::uint32_t i = 0; i < weights.size(); ++i) {
    if (weights[i] > 0) last = i;
    reached += weights[i] * static_cast<double>(count);
    while (chosen.size() < count && static_cast<double>(chosen.size()) + offset < reached)
      chosen.push_back(i);
  }
  chosen.resize(count, last);  // Rounding can leave the sum just short.
  return chosen;
}

double Random::normal() {
  // Marsaglia's polar method.
  while (true) {
    const double x = 2 * uniform() - 1;
    const double y = 2 * uniform() - 1;
    if (const double s = x * x + y * y; s < 1) return x * std::sqrt(-2 * portable_log(s) / s);
  }
}

}  // namespace epigrid::analysis
