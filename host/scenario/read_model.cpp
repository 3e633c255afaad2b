#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/scenario/readers.hpp"

namespace epigrid::host {
namespace {

constexpr std::size_t kMostCompartments = 256;
constexpr std::size_t kMostParameters = 10'000;

/// Compartments and parameters share one set of names with t, dt and pi.
void add_variable(std::vector<std::string>& names, const std::string& name, const Field& field) {
  if (name == "t" || name == "dt" || name == "pi") {
    field.fail(fmt::format("\"{}\" has a fixed meaning in expressions; choose another name", name));
  }
  if (std::find(names.begin(), names.end(), name) != names.end()) {
    field.fail(fmt::format("there is already a compartment named \"{}\"", name));
  }
  names.push_back(name);
}

std::vector<std::size_t> read_compartment_list(const Field& field, const analysis::Model& model) {
  std::vector<std::size_t> indices;
  for (const Field& element : field.list()) {
    const std::size_t index = element.name_among(model.compartments, "compartment");
    if (std::find(indices.begin(), indices.end(), index) != indices.end()) {
      element.fail(fmt::format("\"{}\" is listed twice", element.text()));
    }
    indices.push_back(index);
  }
  return indices;
}

void read_parameters(const Section& root, std::vector<std::string> names, Scenario& scenario) {
  std::vector<Field> fields;
  if (const auto found = root.find("parameters")) {
    const Section table = found->section();
    const std::vector<std::string> keys = table.keys();
    if (keys.size() > kMostParameters)
      found->fail(fmt::format("the limit is {} parameters", kMostParameters));
    for (const std::string& name : keys) {
      const Field& field = fields.emplace_back(table.require(name));
      if (!analysis::is_identifier(name)) {
        field.fail(
            "a parameter's name has Latin or Greek letters, digits and _, and no digit first");
      }
      add_variable(names, name, field);
    }
  }
  std::vector<analysis::Expression> definitions;
  for (const Field& field : fields) {
    definitions.push_back(field.expression(names));
    scenario.parameter_origins.push_back(field.origin());
  }
  try {
    scenario.model->parameters = {std::move(names), std::move(definitions)};
  } catch (const analysis::CircularParameters& error) {
    fields[error.parameter].fail(error.what());
  }
}

void read_transition(const Section& table, Scenario& scenario) {
  analysis::Model& model = *scenario.model;
  table.allow({"from", "to", "rate", "contact"});
  const auto compartments_of = [&](const char* key) {
    const auto field = table.find(key);
    if (!field) return std::vector<std::size_t>();
    if (field->list().empty())
      field->fail("the list is empty; name a compartment or leave the key out");
    return read_compartment_list(*field, model);
  };
  analysis::Transition transition;
  transition.from = compartments_of("from");
  transition.contact = compartments_of("contact");
  if (const auto field = table.find("to"))
    transition.to = field->name_among(model.compartments, "compartment");
  if (transition.from.empty() && !transition.to)
    table.origin().fail(R"(a transition needs "from" or "to")");
  const Field rate = table.require("rate");
  transition.rate = rate.expression(model.parameters.variable_names());
  model.transitions.push_back(std::move(transition));
  scenario.transition_origins.push_back({table.origin(), rate.origin()});
}

}  // namespace

void read_model(const Section& root, Scenario& scenario) {
  const Section table = root.require("model").section();
  table.allow({"compartments", "infected"});
  analysis::Model& model = scenario.model.emplace();
  const Field compartments = table.require("compartments");
  scenario.compartments_origin = compartments.origin();
  const std::vector<Field> elements = compartments.list();
  if (elements.empty() || elements.size() > kMostCompartments) {
    compartments.fail(
        fmt::format("expected 1 to {} compartments, found {}", kMostCompartments, elements.size()));
  }
  std::vector<std::string> names{"t", "dt"};
  for (const Field& element : elements) {
    model.compartments.push_back(element.label());
    add_variable(names, model.compartments.back(), element);
  }
  model.infected = read_compartment_list(table.require("infected"), model);
  read_parameters(root, std::move(names), scenario);
  if (const auto field = root.find("transition")) {
    for (const Section& transition : field->sections()) read_transition(transition, scenario);
  }
}

void read_initial(const Section& root, Scenario& scenario) {
  const toml::table nobody;
  const auto initial = root.find("initial");
  if (initial) scenario.initial_origin = initial->origin();
  scenario.initial_shares =
      read_shares(initial ? initial->section() : Section(nobody, {}), *scenario.model);
}

std::vector<double> read_shares(const Section& table, const analysis::Model& model) {
  constexpr double kRoundingAllowed = 1e-9;
  table.allow(model.compartments, "compartment");
  std::vector<double> shares;
  std::string listing;
  for (const std::string& name : model.compartments) {
    const auto field = table.find(name);
    shares.push_back(field ? field->share() : 0);
    if (field)
      listing += fmt::format("{}{} = {}", listing.empty() ? "" : ", ", name, shares.back());
  }
  const double sum = std::accumulate(shares.begin(), shares.end(), 0.0);
  const std::string& first = model.compartments.front();
  if (sum <= 1 && !table.find(first)) {
    shares.front() = 1 - sum;
    return shares;
  }
  if (std::abs(sum - 1) > kRoundingAllowed) {
    table.origin().fail(
        fmt::format("the shares add up to {:.12g}, not 1 ({}){}", sum, listing,
                    table.find(first) ? "; leave out " + first + " to give it the rest" : ""));
  }
  for (double& share : shares) share /= sum;
  return shares;
}

}  // namespace epigrid::host
