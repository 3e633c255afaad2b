#include "analysis/mean_field/floquet.hpp"

#include <cmath>

#include "analysis/errors.hpp"
#include "analysis/numerics/scalar.hpp"

namespace epigrid::analysis {

Floquet::Floquet(const MeanField& field, const DiseaseFreeOrbit& orbit, double spared) {
  constexpr double kTolerance = 1e-7;
  const Immunity immunity(field);
  const Sample sample = [&](double time) {
    const Shares state = orbit.at(time);
    field.check_rates(time, state);
    const NextGeneration now = immunity.matrices(state, time, spared);
    if (now.f.minCoeff() < -1e-12 * now.f.maxCoeff())
      throw ModelError(
          "a rate of infection is negative for part of the period (condition A1 fails)");
    Matrix both(2 * now.f.rows(), now.f.cols());
    both << now.f, now.v_of_shares();
    return both;
  };
  const double length = orbit.period() / static_cast<double>(orbit.parts());
  std::vector<Matrix> nodes{sample(0)};
  Matrix integral = Matrix::Zero(nodes[0].rows(), nodes[0].cols());
  mean_ = integral;
  for (std::size_t i = 1; i <= 2 * orbit.parts(); ++i)
    integral +=
        nodes.emplace_back(sample(length * static_cast<double>(i) / 2)).cwiseAbs() * length / 2;
  const Matrix allowed = kTolerance * (integral.array() + 1e-9 * integral.maxCoeff());
  for (std::size_t part = 0; part < orbit.parts(); ++part)
    add_part(sample, length * static_cast<double>(part), length,
             {nodes[2 * part], nodes[2 * part + 1], nodes[2 * part + 2]}, allowed);
  mean_ /= orbit.period();
}

void Floquet::add_part(const Sample& sample, double start, double length,
                       const std::array<Matrix, 3>& nodes, const Matrix& allowed) {
  constexpr std::size_t kMaxParts = 10'000;
  const auto& [left, middle, right] = nodes;
  if (exponents_.size() > 2 * kMaxParts)
    throw ConvergenceError("the rates change too often within the period for R0 to be found");
  // The second difference is small where they are smooth, and the whole jump where they are not.
  if (((left - 2 * middle + right).array().abs() * length > allowed.array()).any()) {
    add_part(sample, start, length / 2, {left, sample(start + length / 4), middle}, allowed);
    add_part(sample, start + length / 2, length / 2,
             {middle, sample(start + 3 * length / 4), right}, allowed);
    return;
  }
  const Matrix half = (left + 4 * middle + right) * length / 12;  // By Simpson's rule.
  const Matrix tilt = (right - left) * length / 6;
  exponents_.emplace_back(half - tilt);
  exponents_.emplace_back(half + tilt);
  mean_ += 2 * half;
}

double Floquet::log_multiplier(double divisor) const {
  const Index n = mean_.cols();
  Matrix product = Matrix::Identity(n, n);
  double log_scale = 0;
  for (const Matrix& exponent : exponents_) {
    Matrix rates = exponent.topRows(n) / divisor - exponent.bottomRows(n);
    // The size is kept apart, as a logarithm, since a period can hold thousands of generations.
    const double shift = rates.diagonal().maxCoeff();
    rates.diagonal().array() -= shift;
    product = exponential(rates) * product;
    const double size = product.lpNorm<Eigen::Infinity>();
    if (!std::isfinite(size)) return 1e300;
    if (size == 0) return -1e300;
    product /= size;
    log_scale += shift + std::log(size);
  }
  return log_scale + std::log(std::max(spectral_radius(product), 1e-300));
}

double Floquet::radius() const {
  constexpr double kWidest = 70;  // In the logarithm.
  if (log_multiplier(HUGE_VAL) > -1e-12) {
    throw ModelError(
        "even with no new infections, the infected do not die out from one period to the next "
        "(condition A5 fails). R0 is defined only if infections end, by recovery or death");
  }
  const double of_means = spectral_radius(mean_f() * inverse(mean_v()));
  if (of_means == 0) return 0;
  const auto excess = [&](double logarithm) {
    return log_multiplier(of_means * std::exp(logarithm));
  };
  double low = -0.25;
  double high = 0.25;
  for (; excess(low) < 0; low *= 2) {
    if (low < -kWidest) return 0;
  }
  while (high < kWidest && excess(high) > 0) high *= 2;
  return find_root([&](double divisor) { return log_multiplier(divisor); },
                   of_means * std::exp(low), of_means * std::exp(high));
}

}  // namespace epigrid::analysis
