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
  std::uint32_t record_every = 1;  ///< The steps between records. The last step is recorded too.
  std::function<double(std::uint32_t)> time_at;  ///< The time of each step, the first included.
  Dynamics dynamics = Dynamics::kOde;
  std::vector<Action> actions{};
  /// The infected share, less than one individual, below which the trajectory ends early.
  double extinct_below = 0;
  /// Whether to record the flows, for the ODE only. In shares they are per capita of their time.
  bool records_flows = false;
  std::optional<Neighbours>
      pairs{};  ///< The neighbourhood, if the dynamics are those of the pair approximation.
  /// Each transition's stratum, such as its group, if the recorded flows are also wanted by those.
  std::vector<std::size_t> strata{};
  /// Whether to seek the peak between the solver's steps, which takes a third of the time.
  bool finds_peak = true;
};

/// The totals of a trajectory. All but `peak_time` are shares of the population.
struct OdeTotals {
  double doses = 0;  ///< The doses, as a share of the initial population.
  double infections = 0;
  double peak_infected = 0;
  double peak_time = 0;
  std::vector<ActionTotals> actions{};
  /// The cumulative totals at each recorded time: the infections, each named flow, the infections
  /// and the named flows of any strata, and what each action gave.
  std::vector<double> flows{};
  /// The integral of each compartment's share over the interval that ends at each recorded time.
  /// It is taken along with the flows.
  std::vector<double> person_time{};
};

/// Solves the problem, and passes `record` each recorded state, which is the one after any pulse.
/// Like the start, a state is in the model's own shares or amounts. Throws ModelError or
/// ConvergenceError.
OdeTotals solve(const Model& model, double dt, const OdeProblem& problem,
                const std::function<void(const State&)>& record = {});

}  // namespace epigrid::analysis
