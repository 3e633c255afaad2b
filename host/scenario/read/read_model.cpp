#include <fmt/format.h>

#include <algorithm>

#include "host/scenario/read/readers.hpp"

namespace epigrid::host {
namespace {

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

analysis::Expression read_value(const Field& field, const std::string& name,
                                std::span<const std::string> names, ReadContext& context) {
  if (!field.is_table()) return field.expression(names);
  return analysis::Expression::of_table(
      read_parameter_table(field.as(time_table_schema()).section(), name, context),
      analysis::kTimeVariable);
}

/// A value, or one for each group, of which the first then stands for all.
analysis::Expression read_definition(const Field& field, std::size_t parameter,
                                     const std::string& name, std::span<const std::string> names,
                                     ReadContext& context) {
  ParsedScenario& scenario = context.scenario;
  if (field.is_list() && scenario.model->has_groups())
    field.fail("for a value in each group, write { by_group = [...] }");
  if (const std::string text = field.is_text() ? to_lower(field.text()) : "";
      text.ends_with(".tif") || text.ends_with(".tiff") || text.ends_with(".asc") ||
      text.ends_with(".npy"))
    field.fail(fmt::format(R"(for a value in each cell, write {{ map = "{}" }})", field.text()));
  if (!field.is_table() || field.section().find("table"))
    return read_value(field, name, names, context);
  if (field.section().find("map")) {
    field.section().check_names({"map", "every", "band", "combine"}, "key");
    scenario.model->mapped.push_back(parameter);
    return analysis::Expression();  // The lattice gives it its mean.
  }
  // Without "table", its companions are refused too, and the error offers the three forms.
  field.section().check_names({"by_group", "table", "map"}, "key");
  std::vector<analysis::Expression>& values = scenario.model->groups.definitions[parameter];
  for (const Field& value :
       one_for_each_group(field.section().require("by_group"), *scenario.model))
    values.push_back(
        read_value(value, scenario.model->groups.names[values.size()], names, context));
  analysis::Expression first = values.front();
  for (const analysis::Expression& value : values) first.stand_for(value);
  return first;
}

/// Returns whether a lattice has head counts, and any of its parameters or rates names N.
bool names_cell_heads(const Section& root, std::vector<Field> expressions) {
  const auto lattice = root.find("lattice");
  const auto groups = root.find("groups");
  if (!lattice || !(lattice->section().find("population") || lattice->section().find("aggregate") ||
                    (groups && groups->section().find("counts"))))
    return false;
  for (const Field& parameter : std::vector(expressions)) {
    if (const auto values =
            parameter.is_table() ? parameter.section().find("by_group") : std::nullopt) {
      for (const std::string& group :
           values->is_table() ? values->section().keys() : std::vector<std::string>())
        expressions.push_back(values->section().require(group));
      if (values->is_list()) std::ranges::copy(values->list(), std::back_inserter(expressions));
    }
  }
  const auto transitions = root.find("transition");
  std::vector<Section> tables = transitions ? transitions->sections() : std::vector<Section>();
  if (const auto movement = lattice->section().find("movement"))
    tables.push_back(movement->section());
  for (const Section& table : tables) {
    if (const auto rate = table.find("rate")) expressions.push_back(*rate);
  }
  return std::ranges::any_of(expressions, [](const Field& field) {
    return field.is_text() && analysis::identifiers_in(field.text()).contains("N");
  });
}

void read_parameters(const Section& root, std::vector<std::string> names, ReadContext& context) {
  ParsedScenario& scenario = context.scenario;
  std::vector<Field> fields;
  if (const auto found = root.find("parameters")) {
    const Section table = found->section();
    const std::vector<std::string> keys = table.keys();
    if (keys.size() > table.spec().max_count)
      found->fail(fmt::format("the limit is {} parameters", table.spec().max_count));
    for (const std::string& name : keys) {
      const Field& field = fields.emplace_back(table.require(name));
      if (!analysis::is_identifier(name)) {
        field.fail(
            "a parameter's name has Latin or Greek letters, digits and _, and no digit first");
      }
      add_variable(names, name, field);
    }
  }
  analysis::Model& model = *scenario.model;
  model.supplies_total =
      (model.in_amounts || names_cell_heads(root, fields)) && std::ranges::count(names, "N") == 0;
  const std::size_t first = names.size() - fields.size();
  if (model.supplies_total) names.emplace_back("N");
  std::vector<analysis::Expression> definitions;
  for (const Field& field : fields) {
    definitions.push_back(read_definition(field, definitions.size(),
                                          names[first + definitions.size()], names, context));
    scenario.origins.parameters.push_back(field.origin());
  }
  if (model.supplies_total) {
    std::vector<std::size_t> people;
    for (std::size_t c = 0; c < model.compartments.size(); ++c) {
      if (model.is_person(c)) people.push_back(analysis::kFirstShareVariable + c);
    }
    definitions.push_back(model.in_amounts ? analysis::Expression::sum_of(people)
                                           : analysis::Expression(1));
    scenario.origins.parameters.push_back(scenario.origins.compartments);
  }
  if (!model.mapped.empty() && !root.find("lattice"))
    fields[model.mapped.front()].fail(
        "a map needs a [lattice] table; for the ODE alone, give a number");
  try {
    model.parameters = {std::move(names), std::move(definitions)};
  } catch (const analysis::CircularParameters& error) {
    fields[error.parameter].fail(error.what());
  }
}

Field rate_or_flow(const Section& table, const analysis::Transition& transition) {
  const auto flow = table.find("flow");
  if (!flow) return table.require("rate");
  if (table.find("rate"))
    flow->fail(R"(give "rate", which is per capita, or "flow", which is the whole flow, not both)");
  if (!transition.contact.empty())
    flow->fail(R"(a whole flow takes no "contact"; write that into it, as in "beta * S * I / N")");
  if (transition.from.size() > 1)
    flow->fail(
        R"(a whole flow comes from one compartment; give each its own transition, or use a "rate" per capita)");
  return *flow;
}

std::size_t flow_named(const Field& field, analysis::Model& model) {
  std::vector<std::string>& names = model.flow_names;
  const std::string name = read_column_name(field);
  const std::size_t index = std::ranges::find(names, name) - names.begin();
  if (index == kernels::kMaxFlows)
    field.fail(fmt::format("the limit is {} different names of transitions", kernels::kMaxFlows));
  if (index == names.size()) names.push_back(name);
  return index;
}

void read_stages(const Section& table, analysis::Model& model) {
  table.check_names(model.compartments, "compartment");
  for (const std::string& name : model.compartments) {
    const auto field = table.find(name);
    model.stages.push_back(field ? static_cast<int>(field->whole()) : 1);
  }
  if (std::ranges::max(model.stages) == 1) model.stages.clear();
}

void read_staging(const Section& table, analysis::Transition& transition, Scenario& scenario) {
  const bool from_stages = std::ranges::any_of(
      transition.from, [&](std::size_t c) { return scenario.model->stages_of(c) > 1; });
  if (from_stages && transition.is_flow)
    table.require("flow").fail(
        R"(a whole flow cannot be shared among stages; give a "rate" per capita)");
  const auto field = table.find("any_stage");
  if (!field) return;
  transition.any_stage = field->flag();
  if (!transition.any_stage && !transition.contact.empty())
    field->fail(R"(a transition with a "contact" always acts on every stage)");
}

void check_stages(const Field& field, ParsedScenario& scenario) {
  constexpr std::size_t kMaxInAll = 512;
  const analysis::Model& model = *scenario.model;
  std::size_t all = 0;
  for (std::size_t c = 0; c < model.compartments.size(); ++c) {
    all += model.stages_of(c) * model.group_count();
    const auto ends_it = [&](const analysis::Transition& one) {
      return one.ends_stay() && std::ranges::count(one.from, c) != 0;
    };
    if (model.stages_of(c) == 1 || std::ranges::any_of(model.transitions, ends_it)) continue;
    scenario.diagnostics.push_back(warning(
        "stages_unused", field.origin(),
        fmt::format(
            R"(the stages of {} have no effect, since it has no exit without "contact" or "any_stage")",
            model.compartments[c])));
  }
  if (all > kMaxInAll)
    field.fail(fmt::format(
        "that makes {} compartments, counting each stage in each group, and the limit is {}", all,
        kMaxInAll));
}

void read_transition(const Section& table, Scenario& scenario) {
  analysis::Model& model = *scenario.model;
  table.check_keys();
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
  const Field rate = rate_or_flow(table, transition);
  transition.is_flow = table.find("flow").has_value();
  transition.rate = rate.expression(model.parameters.variable_names());
  read_staging(table, transition, scenario);
  const auto name = table.find("name");
  if (name) transition.name = flow_named(*name, model);
  model.transitions.push_back(std::move(transition));
  scenario.origins.transitions.push_back(
      {table.origin(), rate.origin(), name ? name->origin() : Origin()});
}

}  // namespace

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

std::string read_column_name(const Field& field) {
  std::string name = field.label();

  if (name.find('.') != std::string::npos ||
      name.find_first_not_of("0123456789") == std::string::npos)
    field.fail("--set could not tell this name from a number or a path; use letters, and no point");
  if (name == "infections")
    field.fail(R"(the flow "infections" is already the name of a count; choose another name)");
  return name;
}

void read_model(const Section& root, ReadContext& context) {
  ParsedScenario& scenario = context.scenario;
  const Section table = root.require("model").section();
  table.check_keys();
  analysis::Model& model = scenario.model.emplace();
  const Field compartments = table.require("compartments");
  scenario.origins.compartments = compartments.origin();
  const std::vector<Field> elements = compartments.list();
  const std::size_t max_count = compartments.spec().max_count;
  if (elements.empty() || elements.size() > max_count) {
    compartments.fail(
        fmt::format("expected 1 to {} compartments, found {}", max_count, elements.size()));
  }
  std::vector<std::string> names{"t", "dt"};
  for (const Field& element : elements) {
    model.compartments.push_back(element.label());
    add_variable(names, model.compartments.back(), element);
  }
  model.infected = read_compartment_list(table.require("infected"), model);
  if (const auto field = table.find("outside")) {
    model.outside = read_compartment_list(*field, model);
    if (model.outside.size() == model.compartments.size())
      field->fail("that leaves no compartment in the population");
  }
  const auto stages = table.find("stages");
  const auto groups = root.find("groups");
  if (stages) read_stages(stages->section(), model);
  if (groups) read_group_names(groups->section(), model);
  const auto listed = root.find("transition");
  const std::vector<Section> transitions = listed ? listed->sections() : std::vector<Section>();
  model.in_amounts = std::ranges::any_of(
      transitions, [](const Section& one) { return one.find("flow").has_value(); });
  read_parameters(root, std::move(names), context);
  for (const Section& transition : transitions) read_transition(transition, scenario);
  if (stages || groups) check_stages(stages ? *stages : *groups, scenario);
}

}  // namespace epigrid::host
