// The mean-field trajectory of an epidemic under a policy, on a run's steps.
#pragma once

#include <functional>

#include "analysis/pairs/pair_field.hpp"

namespace epigrid::analysis {

/// The ODE, or the discrete map that a well-mixed lattice follows under one of its schemes.
enum class Dynamics : std::uint8_t { kOde, kExponentialMap, kEulerMap };

struct OdeProblem {
  Shares start;
  std::uint32_t steps = 0;
  std::uint32_t record_every = 1;  ///< The last step is recorded too.
  std::function<double(std::uint32_t)> time_at;
  Dynamics dynamics = Dynamics::kOde;
  std::vector<Action> actions{};
  /// It ends early if the infected people fall below this share, which was less than an individual.
  double extinct_below = 0;
  bool records_flows = false;  ///< Only for the ODE. In shares they are per head of that time.
  std::optional<Neighbours>
      pairs{};  ///< With these, the dynamics are those of the pair approximation.
};

/// All but the time are shares of the population.
struct OdeTotals {
  double doses = 0;  ///< Of the population at the start.
  double infections = 0;
  double peak_infected = 0;
  double peak_time = 0;
  std::vector<ActionTotals> actions{};
  /// At each recorded time, so far: the infections, each named flow, and what each action gave.
  std::vector<double> flows{};
};

/// Passes on each recorded state, which is the one after any pulse. Like the start, it is in the
/// model's own shares or amounts. Throws ModelError or ConvergenceError.
OdeTotals solve(const Model& model, double dt, const OdeProblem& problem,
                const std::function<void(const State&)>& record = {});

}  // namespace epigrid::analysis
