#include "analysis/mean_field/disease_free_orbit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "analysis/errors.hpp"
#include "analysis/mean_field/disease_free.hpp"
#include "analysis/mean_field/integrator.hpp"
#include "analysis/numerics/linear_algebra.hpp"

namespace epigrid::analysis {
namespace {

/// Returns the state at the start, and after each of `stops` equal parts of the period.
std::vector<Shares> follow(const MeanField& field, const Shares& start, double period,
                           std::size_t stops) {
  Integrator integrator(field, start);
  integrator.aim_at(period);
  std::vector<Shares> states{start};
  for (std::size_t stop = 1; stop <= stops; ++stop) {
    integrator.advance_to(period * static_cast<double>(stop) / static_cast<double>(stops));
    states.push_back(integrator.state().shares);
  }
  return states;
}

/// Returns the state on the periodic orbit at time 0. A life may be thousands of periods long. So
/// where the changes shrink by a steady factor, this goes straight to the sum of that series, as
/// Aitken's method does.
Shares settled(const MeanField& field, Shares state, double period) {
  constexpr int kMaxRounds = 300;
  const auto next = [&](const Vector& from) {
    return to_vector(follow(field, to_list(from), period, 32).back());
  };
  for (int round = 0; round < kMaxRounds; ++round) {
    const Vector first = next(to_vector(state));
    const Vector before = first - to_vector(state);
    if ((before.array().abs() <= 1e-10 * first.array() + 1e-13).all()) return to_list(first);
    const Vector second = next(first);
    const Vector change = second - first;
    const double factor = change.dot(before) / before.squaredNorm();
    double leap = factor > 0 && factor < 1 ? factor / (1 - factor) : 0;
    while (leap > 0 && (second + leap * change).minCoeff() < 0) leap = leap > 1 ? leap / 2 : 0;
    state = to_list(second + leap * change);
    if (second.maxCoeff() > 1e100) break;
  }
  throw ModelError(
      "with no infection, the population does not settle into a cycle with that period, so there "
      "is no disease-free state");
}

}  // namespace

void require_period(const MeanField& field, double period) {
  constexpr int kProbes = 61;
  const Model& model = field.model();
  const Shares state(field.size(), 1 / static_cast<double>(field.size()));
  std::vector<std::vector<double>> first;
  std::vector<double> largest(field.flows().size());
  // An irrational offset keeps the probes off the jumps of a rate.
  const auto time_of = [&](int probe) { return period * (probe + std::sqrt(0.2)) / kProbes; };
  for (int probe = 0; probe < kProbes; ++probe) {
    std::ranges::transform(first.emplace_back(field.amounts(time_of(probe), state)), largest,
                           largest.begin(),
                           [](double a, double b) { return std::max(std::abs(a), b); });
  }
  for (const int later : {1, 2, 7, 100, 10'000}) {
    for (int probe = 0; probe < kProbes; ++probe) {
      const double time = time_of(probe) + later * period;
      const std::vector<double> again = field.amounts(time, state);
      for (std::size_t k = 0; k < again.size(); ++k) {
        // A period such as 7 / 365 is typed with few digits, and its error adds up.
        if (!(std::abs(again[k] - first[probe][k]) > 1e-5 * later * largest[k])) continue;
        const std::size_t transition = field.flows()[k].transition;
        throw ModelError(
            fmt::format("the {} does not repeat with [analysis] period = {:.6g}: it differs "
                        "between t = {:.6g} and t = {:.6g}",
                        model.transitions[transition].key(), period, time_of(probe), time),
            transition);
      }
    }
  }
}

DiseaseFreeOrbit::DiseaseFreeOrbit(const MeanField& field, const Shares& initial,
                                   const std::optional<Shares>& given, double period)
    : period_(period),
      parts_(static_cast<std::size_t>(std::clamp(period / field.dt(), 512.0, 4096.0))) {
  const Model& model = field.model();
  const auto is_infected = [&](std::optional<std::size_t> c) { return c && model.is_infected(*c); };
  const bool moves = std::ranges::any_of(field.flows(), [&](const Flow& flow) {
    return !is_infected(flow.from) && !is_infected(flow.to) &&
           model.varies_in_time(model.transitions[flow.transition].rate);
  });
  if (moves) {
    states_ =
        follow(field, settled(field, given ? *given : infection_free_start(field, initial), period),
               period, 2 * parts_);
  } else {
    states_.assign(2, given ? *given
                            : disease_free_state(
                                  {model, field.dt(), Clock::kStopped, field.units()}, initial));
  }
}

Shares DiseaseFreeOrbit::at(double time) const {
  const double position = time / period_ * static_cast<double>(states_.size() - 1);
  const std::size_t left = std::min(static_cast<std::size_t>(position), states_.size() - 2);
  const Vector from = to_vector(states_[left]);
  return to_list(from +
                 (position - static_cast<double>(left)) * (to_vector(states_[left + 1]) - from));
}

}  // namespace epigrid::analysis
