// Adaptive integration of the mean-field equations.
//
// The step control is not Odeint's, for two reasons. That one calls pow, whose last bit depends on
// the C library, and a run's `ode` column must not. And the infected need a tolerance of their own:
// between epidemics they can fall to 1e-30, and the time of the next one depends on how far.
#pragma once

#include <functional>

#include "analysis/mean_field/steppers.hpp"

namespace epigrid::analysis {

class Integrator {
 public:
  Integrator(const MeanField& field, const Shares& start,
             Direction direction = Direction::kForwards, double start_time = 0);

  /// Sets the time that the integration must reach, so that the integrator gives up at once if it
  /// would take too long. A caller that sets no horizon must count the steps.
  void aim_at(double horizon) { horizon_ = horizon; }

  const State& state() const { return now_; }
  const State& previous() const { return before_; }
  std::uint64_t steps() const { return steps_; }

  /// Takes one step, which ends at `limit` or before. Throws ModelError or ConvergenceError.
  void step(double limit);
  void advance_to(double time);
  void jump_to(const Shares& shares) { now_.shares = shares; }

  /// Returns the state at which the weighted sum of the shares has a maximum within the last step,
  /// if there is one.
  std::optional<State> peak_in_last_step(const std::vector<double>& weights);

 private:
  /// Returns a step's error as a multiple of the tolerance.
  double excess(const Steppers::Step& step) const;
  void choose_method();
  void check_progress();
  /// Names the transition whose flow changes most in that time from now.
  std::string fastest_changing_flow(double ahead) const;

  const MeanField& field_;
  Direction direction_;
  Steppers steppers_;
  std::vector<double> floors_;  ///< The absolute tolerance of each share.
  std::vector<std::pair<std::size_t, std::size_t>> progressions_;
  State before_;
  State now_;
  Method method_ = Method::kExplicit;
  double length_;
  std::uint64_t steps_ = 0;
  std::uint64_t trials_ = 0;  ///< The number of steps tried, rejected ones included.
  double time_at_last_check_;
  std::optional<double> horizon_;
};

}  // namespace epigrid::analysis
