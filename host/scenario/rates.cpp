#include "host/scenario/rates.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "analysis/model/arithmetic.hpp"

namespace epigrid::host {
namespace {

/// The parameters that went into a bad rate, with where each was set.
std::string ingredients(const Scenario& scenario, const analysis::Expression& rate,
                        const std::vector<double>& values) {
  const analysis::Parameters& parameters = scenario.model->parameters;
  const std::vector<bool> read = parameters.read_by(rate);
  std::string text;
  for (std::size_t v = parameters.first_variable(); v < read.size(); ++v) {
    if (!read[v]) continue;
    const Origin& origin = scenario.parameter_origins[v - parameters.first_variable()];
    text += "\n    " + origin.describe(fmt::format("is {}", values[v]));
  }
  return text;
}

double checked_rate(const Scenario& scenario, std::size_t index,
                    const std::vector<double>& values) {
  const analysis::Expression& expression = scenario.model->transitions[index].rate;
  const double rate = expression.evaluate<analysis::ExactArithmetic>(values);
  if (rate >= 0 && rate <= kernels::kMaxRate) return rate;
  std::string problem = fmt::format("the {} is {}", scenario.model->transitions[index].key(), rate);
  if (scenario.model->varies_in_time(expression)) {
    problem += fmt::format(" at t = {}", values[analysis::kTimeVariable]);
  }
  if (!std::isfinite(rate)) {
    problem += ", but it must be finite";
  } else {
    problem += rate < 0 ? ", but it cannot be negative"
                        : fmt::format(", above the limit of {}", kernels::kMaxRate);
  }
  scenario.transition_origins[index].rate.fail(problem + ingredients(scenario, expression, values));
}

/// The largest total hazard of a compartment's cells that the rates alone show. With local
/// transmission it is reached when all neighbours are alike. Under the other rules the contact part
/// depends on the state, and only the run can tell.
double largest_hazard(const Scenario& scenario, std::size_t compartment,
                      std::span<const double> rates) {
  const analysis::Model& model = *scenario.model;
  double spontaneous = 0;
  std::vector<double> by_neighbour(model.compartments.size());
  for (std::size_t i = 0; i < rates.size(); ++i) {
    const analysis::Transition& transition = model.transitions[i];
    if (std::count(transition.from.begin(), transition.from.end(), compartment) == 0) continue;
    if (transition.contact.empty()) spontaneous += rates[i];
    for (const std::size_t neighbour : transition.contact) by_neighbour[neighbour] += rates[i];
  }
  if (scenario.lattice->transmission != kernels::Transmission::kLocal) return spontaneous;
  return spontaneous + *std::max_element(by_neighbour.begin(), by_neighbour.end());
}

/// The largest of 1, 2 and 5 times a power of ten that is at most `limit`.
double round_step_below(double limit) {
  const double decade = std::pow(10.0, std::floor(std::log10(limit)));
  for (const double digit : {5.0, 2.0}) {
    if (digit * decade <= limit) return digit * decade;
  }
  return decade;
}

void check_euler_step(const Scenario& scenario, const kernels::RateTable& rates,
                      std::uint32_t rows) {
  const RunSettings& run = *scenario.run;
  double worst = 0;
  std::size_t worst_compartment = 0;
  std::uint32_t worst_step = 0;
  for (std::uint32_t step = 0; step < rows; ++step) {
    for (std::size_t c = 0; c < scenario.model->compartments.size(); ++c) {
      const double hazard = largest_hazard(scenario, c, {rates.at(step), rates.columns});
      if (hazard > worst)
        std::tie(worst, worst_compartment, worst_step) = std::tuple(hazard, c, step);
    }
  }
  if (!kernels::exceeds_one(worst * run.dt)) return;
  run.dt_origin.fail(
      fmt::format("with scheme \"euler\", the probabilities of leaving {} add up to {:.10g}{}, "
                  "which is above 1; "
                  "use dt = {:.3g} or less, or scheme = \"exponential\"",
                  scenario.model->compartments[worst_compartment], worst * run.dt,
                  rows > 1 ? fmt::format(" at t = {}", run.time_at(worst_step)) : "",
                  round_step_below(1 / worst)));
}

}  // namespace

void check_starting_rates(const Scenario& scenario) {
  const analysis::Model& model = *scenario.model;
  const std::vector<double> values = model.exact_variables(0, scenario.run ? scenario.run->dt : 1);
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    const analysis::Expression& rate = model.transitions[i].rate;
    if (!scenario.run && model.parameters.read_by(rate)[analysis::kStepVariable]) {
      scenario.transition_origins[i].rate.fail(
          "the rate uses dt, so the scenario needs a [run] table");
    }
    if (!model.share_read_by(rate)) checked_rate(scenario, i, values);
  }
}

std::uint32_t rate_rows(const Scenario& scenario) {
  return scenario.model->varies_in_time() ? std::max(scenario.run->schedule.steps, 1U) : 1;
}

kernels::RateTable tabulate_rates(const Scenario& scenario) {
  const RunSettings& run = *scenario.run;
  const std::uint32_t rows = rate_rows(scenario);
  kernels::RateTable table{scenario.model->transitions.size(), {}};
  table.values.reserve(rows * table.columns);
  for (std::uint32_t step = 0; step < rows; ++step) {
    const std::vector<double> values = scenario.model->exact_variables(run.time_at(step), run.dt);
    for (std::size_t i = 0; i < table.columns; ++i)
      table.values.push_back(checked_rate(scenario, i, values));
  }
  if (run.scheme == kernels::Scheme::kEuler) check_euler_step(scenario, table, rows);
  return table;
}

}  // namespace epigrid::host
