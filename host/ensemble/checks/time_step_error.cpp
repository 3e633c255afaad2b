#include "host/ensemble/checks/time_step_error.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/io/text/text_table.hpp"
#include "host/scenario/mean_field.hpp"

namespace epigrid::host {
namespace {

constexpr std::uint32_t kMaxSteps = 50'000;
constexpr double kWarnedAbove = 0.1;
constexpr double kAimedAt = 0.05;

/// Rates that read dt, or that empty a compartment in every step, define the model by its step.
bool is_discrete_by_design(const Scenario& scenario, const kernels::RateTable& rates) {
  constexpr double kCertainExit = 1e3;
  const analysis::Model& model = *scenario.model;
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    const analysis::Transition& transition = model.transitions[i];
    if (model.parameters.read_by(transition.rate)[analysis::kStepVariable] ||
        (transition.contact.empty() &&
         rates.at(0)[i * model.group_count()] * scenario.run->dt >= kCertainExit))
      return true;
  }
  return false;
}

class StepTrial {
 public:
  StepTrial(const Scenario& scenario, bool imports)
      : scenario_(scenario),
        individual_(1 / head_count(scenario)),
        problem_(ode_problem(scenario, {"none"})) {
    problem_.steps = problem_.record_every = std::min(problem_.steps, kMaxSteps);
    // What the ODE does after less than one individual is left is nothing that a lattice does.
    problem_.extinct_below = imports ? 0 : individual_ / 2;
    ode_ = solve_to_end(scenario.run->dt, problem_);
  }

  struct Effect {
    double infections;
    double peak;
    double population;
    double largest() const {
      return std::max({std::abs(infections), std::abs(peak), std::abs(population)});
    }
  };

  /// Returns the discrete map's error relative to the ODE, with each step cut into `parts` steps.
  Effect with_parts(std::uint32_t parts) const {
    const double dt = scenario_.run->dt / parts;
    analysis::OdeProblem problem = problem_;
    problem.steps = problem.record_every = problem.steps * parts;
    problem.time_at = [dt, start = scenario_.run->time_at(0)](std::uint32_t step) {
      return start + step * dt;
    };
    problem.dynamics = discrete_map_of(*scenario_.run);
    const End map = solve_to_end(dt, problem);
    const auto change = [&](double mapped, double exact) {
      return std::abs(mapped - exact) < individual_
                 ? 0
                 : (mapped - exact) / std::max(exact, individual_);
    };
    return {change(map.infections, ode_.infections), change(map.peak_infected, ode_.peak_infected),
            change(map.population, ode_.population)};
  }

  /// Returns how many parts a step must be cut into to bring the error within kAimedAt. Whole parts
  /// keep every time of the scenario a whole number of steps.
  double parts_needed(double effect) const {
    constexpr double kMaxTriedSteps = 4 * kMaxSteps;
    double tried = 1;
    for (double decade = 1;; decade *= 10) {
      for (const double parts : {2 * decade, 4 * decade, 5 * decade, 10 * decade}) {
        // Past what can be tried, the effect is taken to be in proportion to dt.
        if (parts * problem_.steps <= kMaxTriedSteps) {
          effect = with_parts(static_cast<std::uint32_t>(parts)).largest();
          tried = parts;
        }
        if (!(effect * tried / parts > kAimedAt)) return parts;
      }
    }
  }

 private:
  struct End : analysis::OdeTotals {
    double population = 0;  ///< Relative to the start, or 0 if the lattice's cannot change.
  };

  End solve_to_end(double dt, const analysis::OdeProblem& problem) const {
    const analysis::Model& model = scenario_.counting_model();
    double population = 0;
    const auto record = [&](const analysis::State& state) {
      population = 0;
      for (std::size_t c = 0; c < state.shares.size() && model.has_births(); ++c)
        population += model.is_person(c) ? state.shares[c] : 0;
    };
    return {solve(model, dt, problem, record), population};
  }

  const Scenario& scenario_;
  double individual_;
  analysis::OdeProblem problem_;
  End ode_;
};

std::string as_change(double part) {
  return fmt::format("{} % {}", format_fixed(100 * std::abs(part)), part < 0 ? "lower" : "higher");
}

}  // namespace

std::optional<Diagnostic> check_time_step(const Scenario& scenario,
                                          const kernels::ParameterSet& parameters,
                                          bool imports) try {
  if (scenario.run->schedule.steps == 0 || is_discrete_by_design(scenario, parameters.rates))
    return {};
  const StepTrial trial(scenario, imports);
  const StepTrial::Effect effect = trial.with_parts(1);
  if (!(effect.largest() > kWarnedAbove)) return {};
  const double dt = scenario.run->dt;
  const bool drifts = std::abs(effect.population) > kAimedAt;
  return warning(
      "coarse_time_step",
      fmt::format(
          "the step dt = {} is too coarse: by itself, in a well-mixed "
          "population, it makes {}infections {} and the peak {} than in "
          "continuous time. Use dt = {:.12g}, which brings {} within {:g} %",
          dt, drifts ? fmt::format("the final population {}, ", as_change(effect.population)) : "",
          as_change(effect.infections), as_change(effect.peak),
          dt / trial.parts_needed(effect.largest()), drifts ? "all" : "both", 100 * kAimedAt));
} catch (const std::runtime_error&) {
  return {};  // A run says why it has no ODE.
}

}  // namespace epigrid::host
