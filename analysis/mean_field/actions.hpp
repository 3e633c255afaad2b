// A policy's actions in a well-mixed population.
#pragma once

#include <cstdint>

#include "analysis/mean_field/steppers.hpp"

namespace epigrid::analysis {

using Compartments = std::vector<std::size_t>;

/// Who is within reach of an action that gives as many doses as are wanted near its targets. One
/// that has a number of doses gives them at random.
struct Reach {
  double part = 1;  ///< Of the population that it can go to.
  /// If there are any, one must lie among a cell's `ring_cells`, and none among its `hole_cells`.
  Compartments targets{};
  double ring_cells = 0;
  double hole_cells = 0;
  bool has_hole = false;  ///< The cell itself lies in that. Otherwise it lies in its ring.
};

/// It comes in pulses, unless it has transitions to scale. Times are in steps.
struct Action {
  Compartments from{};
  Compartments offered_to{};
  std::size_t to = 0;
  /// As a share of the population, or a number of doses in a model in amounts. It may be infinite.
  double size = 0;
  /// A number of doses is a share of the population at the start, which an open one outgrows.
  bool fixed_doses = false;
  std::uint32_t start = 0;
  std::uint32_t every = 1;
  std::uint32_t stop = 0;
  double efficacy = 1;
  double trigger = 0;
  std::optional<double> stockpile{};  ///< Measured as `fixed_doses` are.
  bool preventive = false;
  bool in_doses = true;
  Compartments watch{};  ///< If it is empty, a pulse's trigger looks at the peak of the infected.
  Reach reach{};
  std::vector<std::size_t> scaled_transitions{};
  double factor = 1;
  double release = 0;
  Compartments destinations{};  ///< One for each of `from`, unless all go `to` the same.
  std::vector<double>
      sizes{};  ///< One for each pulse, unless all have `size`. That is then the largest.

  bool does_anything() const { return size > 0 || !scaled_transitions.empty(); }
  bool pulses_at(std::uint32_t step) const {
    return size > 0 && step >= start && step <= stop && (step - start) % every == 0 &&
           size_at(step) > 0;
  }
  double size_at(std::uint32_t pulse) const {
    return sizes.empty() ? size : sizes[(pulse - start) / every];
  }
};

/// What an action has done so far.
struct ActionTotals {
  double given = 0;  ///< Of the population at the start. For one that scales, the steps it was on.
  double moved = 0;
  bool on = false;  ///< Its trigger has been pulled, or it scales in the coming step.
};

/// Of the people.
double share_in(const MeanField& field, const Compartments& compartments, const Shares& shares);

struct Move {
  std::size_t from;
  std::size_t to;
  double part;  ///< Of those who were in `from`.
};

/// Gives one pulse to the state's shares.
std::vector<Move> give_pulse(const MeanField& field, const Action& action, std::uint32_t step,
                             State& state, ActionTotals& totals);

}  // namespace epigrid::analysis
