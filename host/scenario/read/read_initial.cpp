// [initial], and other states that are written in the same way.
#include <fmt/format.h>

#include <cmath>

#include "analysis/model/arithmetic.hpp"
#include "host/scenario/population/read_population.hpp"
#include "host/scenario/read/readers.hpp"

namespace epigrid::host {
namespace {

/// A share, an amount, or { count = 3 }.
double read_size(const Field& field, std::size_t compartment, const Scenario& scenario) {
  const bool is_share = !scenario.model->in_amounts && scenario.model->is_person(compartment);
  if (!field.is_table() && !is_share) return field.number();
  if (!field.is_table()) {
    if (const double value = field.number_in(Domain::kAny);
        value > 1 && value == std::floor(value)) {
      field.fail(fmt::format(
          "expected a share from 0 to 1, such as 0.05 for 5 %, found {0}. For that number of "
          "individuals on a lattice write {{ count = {0} }}; a model in head counts needs a `flow`",
          value));
    }
    return field.number_in(Domain::kShare);
  }
  field.section().check_keys();
  const Field count = field.section().require("count");
  if (scenario.model->in_amounts) return count.as(field.spec()).number();
  if (!scenario.lattice)
    count.fail("without a [lattice] there is no population to count in; give a share");
  const std::uint64_t population = scenario.lattice->population();
  return static_cast<double>(count.whole(population)) / static_cast<double>(population);
}

/// Returns a compartment's size if it is an expression in parameters, and otherwise nothing. A
/// count is rounded to a whole number.
std::optional<double> size_by_parameters(const Field& size, std::size_t compartment,
                                         const Scenario& scenario) {
  const analysis::Model& model = *scenario.model;
  if (size.is_table()) size.section().check_keys();
  const Field field = size.is_table() ? size.section().require("count") : size;
  if (!field.is_text() || (size.is_table() && !model.in_amounts && !scenario.lattice)) return {};
  for (const char* ending : {".tif", ".tiff", ".asc", ".csv", ".npy", ".gz"}) {
    if (to_lower(field.text()).ends_with(ending))
      field.fail(fmt::format(R"(for a grid of cases, write {{ counts = "{}" }})", field.text()));
  }
  const analysis::Expression expression = field.expression(model.parameters.variable_names());
  if (expression.variables().empty()) return {};
  if (model.differs_by_cell(expression) || model.differs_by_group(expression))
    field.fail(
        "this may read parameters, but no compartment and nothing that differs by group or by "
        "cell");
  const double value = expression.evaluate<analysis::ExactArithmetic>(
      model.exact_variables(0, scenario.run ? scenario.run->dt : 1));
  const bool is_count = size.is_table() && !model.in_amounts;
  const double whole = is_count ? static_cast<double>(scenario.lattice->population()) : 1;
  const double max =
      is_count || (!model.in_amounts && model.is_person(compartment)) ? whole : size.spec().max;
  if (!(value >= 0 && value <= max)) {
    field.fail(fmt::format("this is {}, and must be from 0 to {}{}", value, max,
                           max == 1 ? "; for a number of individuals write { count = ... }" : ""));
  }
  return is_count ? std::round(value) / whole : value;
}

}  // namespace

void read_initial(const Section& root, ParsedScenario& scenario) {
  const toml::table empty;
  const auto initial = root.find("initial");
  if (initial) scenario.origins.initial = initial->origin();
  const Section table =
      initial ? initial->section() : Section(empty, {}, root.spec().find("initial")->value);
  scenario.initial_shares = read_state(table, scenario, &scenario.initial_reads_parameters);
  const analysis::Model& model = *scenario.model;
  if (initial && model.in_amounts && !table.find(model.compartments.front()) &&
      !model.is_infected(0) && model.is_person(0)) {
    scenario.diagnostics.push_back(
        warning("first_compartment_empty", table.origin(),
                fmt::format("{} starts empty: with a `flow` these are amounts, and "
                            "no compartment gets the rest; give it one, if only 0",
                            model.compartments.front())));
  }
}

std::vector<double> read_state(const Section& table, const Scenario& scenario,
                               bool* reads_parameters) {
  constexpr double kRoundingAllowed = 1e-9;
  const analysis::Model& model = *scenario.model;
  table.check_names(model.compartments, "compartment");
  std::vector<double> sizes;
  std::vector<std::size_t> people;
  double sum = 0;
  std::string listing;
  for (const std::string& name : model.compartments) {
    const std::size_t c = sizes.size();
    // A grid of cases is part of the lattice's map.
    const auto field = names_a_grid(table.find(name)) ? std::nullopt : table.find(name);
    const std::optional<double> computed = field && reads_parameters != nullptr
                                               ? size_by_parameters(*field, c, scenario)
                                               : std::nullopt;
    if (computed) *reads_parameters = true;
    sizes.push_back(computed ? *computed : field ? read_size(*field, c, scenario) : 0);
    if (!model.is_person(c)) continue;
    people.push_back(c);
    sum += sizes[c];
    if (field) listing += fmt::format("{}{} = {}", listing.empty() ? "" : ", ", name, sizes[c]);
  }
  if (model.in_amounts) return sizes;
  const std::string& first = model.compartments[people.front()];
  if (sum <= 1 && !table.find(first)) {
    sizes[people.front()] = 1 - sum;
    return sizes;
  }
  if (std::abs(sum - 1) > kRoundingAllowed) {
    table.origin().fail(
        fmt::format("the shares add up to {:.12g}, not 1 ({}){}", sum, listing,
                    table.find(first) ? "; leave out " + first + " to give it the rest" : ""));
  }
  for (const std::size_t c : people) sizes[c] /= sum;
  return sizes;
}

}  // namespace epigrid::host
