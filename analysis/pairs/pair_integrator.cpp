#include "analysis/pairs/pair_integrator.hpp"

#include <algorithm>
#include <climits>
#include <cmath>

#include "analysis/errors.hpp"
#include "analysis/inference/portable.hpp"
#include "analysis/mean_field/generations.hpp"
#include "analysis/numerics/scalar.hpp"

namespace epigrid::analysis {

PairIntegrator::PairIntegrator(const MeanField& field, const Neighbours& neighbours,
                               const Shares& start, Dynamics dynamics, double tolerance)
    : field_(field, neighbours),
      dynamics_(dynamics),
      tolerance_(tolerance),
      pairs_(field_.uncorrelated(start)),
      has_infected_(pairs_.size() - 1),
      steps_([this](const OdeintSteps::Values& values,
                    OdeintSteps::Values& result) { result = slopes(values); },
             [this](const OdeintSteps::Values& values, std::size_t by) {
               return jacobian_column(values, by);
             }),
      length_(field.dt()) {
  for (std::size_t i = 0; i < has_infected_.size(); ++i)
    has_infected_[i] = field_.has_infected(i) ? 1 : 0;
}

OdeintSteps::Values PairIntegrator::slopes(OdeintSteps::Values values) const {
  const double time = values.back();
  values.pop_back();
  values = field_.slopes(time, values);
  values.push_back(1);
  return values;
}

OdeintSteps::Values PairIntegrator::jacobian_column(const OdeintSteps::Values& values,
                                                    std::size_t by) const {
  OdeintSteps::Values shifted = values;
  const double shift = 1e-7 * std::max(std::abs(values[by]), 1e-150);
  shifted[by] += shift;
  OdeintSteps::Values column = slopes(shifted);
  const OdeintSteps::Values here = slopes(values);
  for (std::size_t i = 0; i < column.size(); ++i) column[i] = (column[i] - here[i]) / shift;
  return column;
}

void PairIntegrator::try_step(double end) {
  const double length = std::min(length_, end - time_);
  OdeintSteps::Values from = pairs_;
  from.push_back(time_);
  OdeintSteps::Step step =
      is_stiff_ ? steps_.rosenbrock(from, length) : steps_.dormand_prince(from, length);
  // Pairs with infection are held to a part of all such pairs, since a mere trace may grow again.
  double infected = 1e-200;
  for (std::size_t i = 0; i < has_infected_.size(); ++i)
    infected += has_infected_[i] != 0 ? std::abs(pairs_[i]) : 0;
  double excess = 1e-6;
  for (std::size_t i = 0; i < has_infected_.size(); ++i) {
    const double scale = std::abs(pairs_[i]) + (has_infected_[i] != 0 ? 1e-3 * infected : 1e-4);
    const double own = std::abs(step.error[i]) / (tolerance_ * scale);
    excess = std::isfinite(own) ? std::max(excess, own) : 1e10;
  }
  const double factor = std::clamp(0.9 * portable_exp(-portable_log(excess) / 5), 0.1, 5.0);
  if (excess > 1 || length == length_ || factor < 1) length_ = length * factor;
  if (excess > 1) return;
  step.values.pop_back();
  pairs_ = std::move(step.values);
  time_ = length == end - time_ ? end : time_ + length;
}

void PairIntegrator::advance_to(double time) {
  constexpr int kMaxExplicit = 3000;
  constexpr int kMaxTrials = 30'000;
  constexpr std::size_t kMaxForImplicit = 300;
  if (dynamics_ != Dynamics::kOde) {
    pairs_ = field_.mapped(time_, pairs_, dynamics_ == Dynamics::kEulerMap);
    time_ = time;
  }
  for (int trials = 0; time_ < time; ++trials) {
    is_stiff_ = is_stiff_ || (trials > kMaxExplicit && pairs_.size() < kMaxForImplicit);
    if (trials > kMaxTrials) {
      throw ConvergenceError(
          "the equations of the pair approximation are too stiff to be solved; if the model is "
          "meant to be in discrete time, add --discrete");
    }
    try_step(time);
  }
}

double pair_growth(const MeanField& field, const Neighbours& neighbours, const Shares& background,
                   Dynamics dynamics) {
  constexpr double kTrace = 1e-80;
  constexpr int kGenerations = 30;
  Shares start = background;
  for (const std::size_t c : field.model().infected) start[c] = kTrace;
  PairIntegrator integrator(field, neighbours, start, dynamics, 1e-7);
  const bool is_map = dynamics != Dynamics::kOde;
  // Its whole infectious period, in which a case that infects quickly has also been seen to stall.
  const double generation = std::min(generation_time(field, INT_MAX, is_map),
                                     1e4 * generation_time(field, neighbours.count, is_map));
  const int steps =
      is_map ? static_cast<int>(std::min(std::ceil(generation / field.dt()), 1e4)) : 1;
  const double length = is_map ? field.dt() : generation;
  double total = 0;
  double before = 0;
  double growth = -HUGE_VAL;
  for (int done = 0; done < kGenerations; ++done) {
    for (int step = 1; step <= steps; ++step) integrator.advance_to((done * steps + step) * length);
    const double now = integrator.state().infections - total;
    total += now;
    if (total > 1e-12) return growth > 0 ? growth : HUGE_VAL;
    if (!(now > 1e-9 * total)) return growth < 0 ? growth : -HUGE_VAL;
    if (done > 0) growth = portable_log(now / before) / (steps * length);
    before = now;
  }
  return growth;
}

std::optional<double> pair_threshold_factor(MeanField field, const Neighbours& neighbours,
                                            const Shares& background, double r0) {
  const auto growth = [&](double log_factor) {
    std::vector<double> factors(field.model().transitions.size(), 1);
    for (const Flow& flow : field.flows()) {
      if (flow.infects) factors[flow.transition] = portable_exp(log_factor);
    }
    field.scale(std::move(factors));
    return std::clamp(pair_growth(field, neighbours, background, Dynamics::kOde), -1e100, 1e100);
  };
  constexpr double kStride = 1.4;
  constexpr int kStrides = 8;  // From R0 = 0.5 to over 30,000.
  for (int stride = 0; stride < kStrides; ++stride) {
    const double low = portable_log(0.5 / r0) + stride * kStride;
    if (growth(low + kStride) > 0) return portable_exp(find_root(growth, low, low + kStride));
  }
  return {};
}

}  // namespace epigrid::analysis
