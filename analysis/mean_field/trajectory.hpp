// The mean-field trajectory of an epidemic under a vaccination policy, on a run's steps.
#pragma once

#include <functional>

#include "analysis/mean_field/steppers.hpp"

namespace epigrid::analysis {

/// The ODE, or the discrete map that a well-mixed lattice follows under one of its schemes.
enum class Dynamics : std::uint8_t { kOde, kExponentialMap, kEulerMap };

struct Pulses {
  std::size_t from = 0;
  std::size_t to = 0;
  double size = 0;  ///< As a share of the population, or a number of doses in a model in amounts.
  /// A number of doses is a share of the population at the start, which an open one outgrows.
  bool fixed_doses = false;
  std::uint32_t start = 0;
  std::uint32_t every = 1;
  std::uint32_t stop = 0;
  double efficacy = 1;
  double trigger = 0;
  std::optional<double> stockpile{};  ///< Measured as `fixed_doses` are.
  bool preventive = false;
};

struct OdeProblem {
  Shares start;
  std::uint32_t steps = 0;
  std::uint32_t record_every = 1;  ///< The last step is recorded too.
  std::function<double(std::uint32_t)> time_at;
  Dynamics dynamics = Dynamics::kOde;
  Pulses pulses{};
  /// It ends early if the infected people fall below this share, which was less than an individual.
  double extinct_below = 0;
};

/// All but the time are shares of the population.
struct OdeTotals {
  double doses = 0;  ///< Of the population at the start.
  double infections = 0;
  double peak_infected = 0;
  double peak_time = 0;
};

/// Passes on each recorded state, which is the one after any pulse. Like the start, it is in the
/// model's own shares or amounts. Throws ModelError or ConvergenceError.
OdeTotals solve(const Model& model, double dt, const OdeProblem& problem,
                const std::function<void(const State&)>& record = {});

}  // namespace epigrid::analysis
