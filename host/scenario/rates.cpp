#include "host/scenario/rates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "analysis/model/arithmetic.hpp"
#include "host/scenario/landscape/compile_rates.hpp"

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
    if (v - parameters.first_variable() == scenario.model->cell_heads()) {
      text +=
          fmt::format("\n    N, the head count of that individual's cell, is {:.6g}", values[v]);
      continue;
    }
    const Origin& origin = scenario.origins.parameters[v - parameters.first_variable()];
    text += "\n    " + origin.describe(fmt::format("is {}", values[v]));
  }
  return text;
}

double checked_rate(const Scenario& scenario, const analysis::Expression& expression,
                    std::size_t index, std::size_t group, const std::vector<double>& values) {
  const double rate = expression.evaluate<analysis::ExactArithmetic>(values);
  if (rate >= 0 && rate <= kernels::kMaxRate) return rate;
  std::string problem = fmt::format("the {} is {}",
                                    index < scenario.model->transitions.size()
                                        ? scenario.model->transitions[index].key()
                                        : "rate",
                                    rate);
  if (scenario.model->varies_in_time(expression)) {
    problem += fmt::format(" at t = {}", values[analysis::kTimeVariable]);
  }
  if (scenario.model->differs_by_group(expression))
    problem += fmt::format(" in the group \"{}\"", scenario.model->groups.names[group]);
  if (scenario.model->differs_by_cell(expression) && !scenario.model->in_amounts)
    problem += " for the average individual";
  if (!std::isfinite(rate)) {
    problem += ", but it must be finite";
  } else {
    problem += rate < 0 ? ", but it cannot be negative"
                        : fmt::format(", above the limit of {}", kernels::kMaxRate);
  }
  origin_of_rate(scenario, index).fail(problem + ingredients(scenario, expression, values));
}

double entry_of(const Scenario& scenario, const RateColumn& column, std::size_t index,
                std::size_t group, const std::vector<double>& values) {
  using enum RateColumn::Kind;
  if (column.kind == kGroupIndicator) return column.group == group ? 1 : 0;
  if (column.kind == kOperand) return column.expression.evaluate<analysis::ExactArithmetic>(values);
  const double rate = checked_rate(scenario, column.expression, index, group, values);
  return column.kind == kExchange ? kernels::chance_of_exchange(rate * scenario.run->dt) : rate;
}

/// The largest total hazard of a compartment's cells that the rates alone show. With local
/// transmission it is reached when all neighbours are alike. Under the other rules, and with a
/// contact matrix, the contact part depends on the state, and only the run can tell.
double largest_hazard(const Scenario& scenario, std::size_t compartment, std::size_t group,
                      const double* rates) {
  const analysis::Model& model = *scenario.model;
  double spontaneous = 0;
  std::vector<double> by_neighbour(model.compartments.size());
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    const analysis::Transition& transition = model.transitions[i];
    if (std::count(transition.from.begin(), transition.from.end(), compartment) == 0 ||
        varies_by_cell(model, transition))
      continue;
    const double rate = rates[i * model.group_count() + group];
    if (transition.contact.empty())
      spontaneous += rate * (transition.any_stage ? 1 : model.stages_of(compartment));
    for (const std::size_t neighbour : transition.contact) by_neighbour[neighbour] += rate;
  }
  if (scenario.lattice->transmission != kernels::Transmission::kLocal ||
      !model.groups.contact_weights.empty())
    return spontaneous;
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
      double hazard = 0;
      for (std::size_t group = 0; group < scenario.model->group_count(); ++group)
        hazard = std::max(hazard, largest_hazard(scenario, c, group, rates.at(step)));
      if (hazard > worst)
        std::tie(worst, worst_compartment, worst_step) = std::tuple(hazard, c, step);
    }
  }
  if (!kernels::exceeds_one(worst * run.dt)) return;
  run.dt_origin.fail(fmt::format(
      "with scheme \"euler\", the probabilities of leaving {} add up to {:.10g}{}, "
      "which is above 1; "
      "use dt = {:.3g} or less, or scheme = \"exponential\"",
      (scenario.model->stages_of(worst_compartment) > 1 ? "a stage of " : "") +
          scenario.model->compartments[worst_compartment],
      worst * run.dt, rows > 1 ? fmt::format(" at t = {}", run.time_at(worst_step)) : "",
      round_step_below(1 / worst)));
}

/// Every variable's value in each group. A model with no parameter by group has the same in all.
class GroupValues {
 public:
  explicit GroupValues(const analysis::Model& model) : model_(model) {
    for (std::size_t group = 1; group < model.group_count() && !model.groups.definitions.empty();
         ++group)
      others_.push_back(model.parameters_in(group));
  }

  void move_to(double time, double dt) {
    values_.clear();
    values_.push_back(model_.exact_variables(time, dt));
    for (const analysis::Parameters& parameters : others_)
      values_.push_back(parameters.exact_variables(time, dt));
  }
  const std::vector<double>& of(std::size_t group) const {
    return values_[others_.empty() ? 0 : group];
  }

 private:
  const analysis::Model& model_;
  std::vector<analysis::Parameters> others_;
  std::vector<std::vector<double>> values_;
};

std::uint32_t rows_for(const Scenario& scenario, const RunSettings& run) {
  const bool moves = scenario.lattice && scenario.lattice->landscape.movement;
  return scenario.model->varies_in_time() ||
                 (moves &&
                  scenario.model->varies_in_time(scenario.lattice->landscape.movement->rate))
             ? std::max(run.schedule.steps, 1U)
             : 1;
}

}  // namespace

void check_starting_rates(const Scenario& scenario) {
  const analysis::Model& model = *scenario.model;
  GroupValues values(model);
  values.move_to(0, scenario.run ? scenario.run->dt : 1);
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    const analysis::Expression& rate = model.transitions[i].rate;
    if (!scenario.run && model.parameters.read_by(rate)[analysis::kStepVariable]) {
      scenario.origins.transitions[i].rate.fail(
          "the rate uses dt, so the scenario needs a [run] table");
    }
    if (model.share_read_by(rate)) continue;
    for (std::size_t group = 0; group < model.group_count(); ++group)
      checked_rate(scenario, rate, i, group, values.of(group));
  }
}

std::uint32_t rate_rows(const Scenario& scenario) { return rows_for(scenario, *scenario.run); }

kernels::RateTable tabulate_rates(const Scenario& scenario) {
  return tabulate_rates(scenario, *scenario.run);
}

kernels::RateTable tabulate_rates(const Scenario& scenario, const RunSettings& run) {
  const std::uint32_t rows = rows_for(scenario, run);
  const std::size_t groups = scenario.model->group_count();
  const std::vector<RateColumn> columns = compile_rates(scenario).columns;
  kernels::RateTable table{columns.size() * groups, {}};
  GroupValues values(*scenario.model);
  table.values.reserve(rows * table.columns);
  for (std::uint32_t step = 0; step < rows; ++step) {
    values.move_to(run.time_at(step), run.dt);
    for (std::size_t i = 0; i < table.columns; ++i)
      table.values.push_back(
          entry_of(scenario, columns[i / groups], i / groups, i % groups, values.of(i % groups)));
  }
  if (run.scheme == kernels::Scheme::kEuler) check_euler_step(scenario, table, rows);
  return table;
}

}  // namespace epigrid::host
