#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "analysis/model/interval_arithmetic.hpp"
#include "host/scenario/landscape/strata.hpp"
#include "host/scenario/policy/time_above.hpp"
#include "host/scenario/read/readers.hpp"

namespace epigrid::host {
namespace {

using Kind = Measure::Kind;

constexpr std::size_t kMaxActionNames = 256;

bool is_among(const auto& name, const auto& names) {
  return std::ranges::find(names, name) != std::ranges::end(names);
}

class MeasureReader {
 public:
  MeasureReader(const Section& root, ParsedScenario& scenario)
      : scenario_(scenario),
        model_(*scenario.model),
        measures_(scenario.measures.all),
        variables_(scenario.outcome_variables),
        names_(model_.parameters.variable_names()) {
    // An outcome has no one time, and so no one size of a compartment.
    std::fill_n(names_.begin(), model_.parameters.first_variable(), "");
    names_[analysis::kStepVariable] = "dt";
    variables_.standard = names_.size();
    names_.insert(names_.end(), kStandardColumns.begin(), kStandardColumns.end());
    variables_.time_infected = names_.size();
    names_.emplace_back();
    variables_.final_counts = add_for_compartments("final_");
    variables_.peaks = add_for_compartments("peak_");
    variables_.times_in = add_for_compartments("time_in_");
    variables_.finals_by_group = names_.size();
    for (const std::string& group : model_.groups.names)
      add_for_compartments("final_", "_" + group);
    variables_.stratified = names_.size();
    if (scenario.lattice)
      variables_.by_stratum =
          stratum_variables(root, model_, scenario.lattice->landscape.zone_names);
    for (const StratumVariable& variable : variables_.by_stratum) names_.push_back(variable.name);
    variables_.times_above = names_.size();
    if (const auto outcomes = root.find("outcomes")) find_times_above(outcomes->section());
    variables_.measures = names_.size();
  }

  void add_flows() {
    for (std::size_t i = 0; i < model_.transitions.size(); ++i) {
      const std::optional<std::size_t> flow = model_.transitions[i].name;
      if (flow == measures_.size())
        add({"total_" + model_.flow_names[*flow], Kind::kFlow},
            scenario_.origins.transitions[i].name);
    }
  }

  /// Adds an action's measures. Actions of one name in several policies share their columns.
  void add_action(const ActionSettings& action) {
    if (action.name.empty()) return;
    const auto [first, is_new] = actions_.emplace(action.name, &action);
    if (!is_new) return check_same_named(action, *first->second);
    if (actions_.size() > kMaxActionNames)
      action.origin.fail(
          fmt::format("the limit is {} different names of actions", kMaxActionNames));
    if (action.name == "infections" || is_among(action.name, model_.flow_names)) {
      action.origin.fail(
          fmt::format(R"(there is already a flow named "{}"; choose another name)", action.name));
    }
    add({action.column(), action.is_scaling() ? Kind::kTimeOn : Kind::kGiven}, action.origin);
    if (action.is_scaling()) return;
    add({"moved_" + action.name, Kind::kMoved}, action.origin);
    for (Measure& measure : std::span(measures_).last(2))
      measure.is_of_import = action.is_import || action.imports(model_);
  }

  void add_queue(const ActionSettings& action) {
    const std::string name = "waiting_" + action.name;
    if (action.says_queue && !action.name.empty() &&
        scenario_.measures.index_of(name) == measures_.size())
      add({name, Kind::kWaiting}, action.origin);
  }

  void read_outcomes(const Section& table) {
    // The order of a table's keys is no part of a scenario, and a results folder does not keep it.
    std::vector<std::string> keys = table.keys();
    std::ranges::sort(keys);
    if (keys.size() > table.spec().max_count)
      table.origin().fail(fmt::format("the limit is {} outcomes", table.spec().max_count));
    for (const std::string& name : keys) {
      const Field field = table.require(name);
      check_outcome_name(name, field);
      add({name, Kind::kOutcome}, field.origin());
    }
    std::vector<analysis::Expression> definitions;
    for (const std::string& name : keys) {
      const Field field = table.require(name);
      for (const std::size_t variable : definitions.emplace_back(expression(field)).variables())
        check_use(variable, field);
    }
    try {
      scenario_.outcomes = {names_, std::move(definitions)};
    } catch (const analysis::CircularParameters& error) {
      table.require(keys[error.parameter]).fail("the outcome depends on itself: " + error.chain);
    }
  }

  void read_objective(const Field& field) {
    const std::string name = field.text();
    const auto found = std::find(names_.begin() + variables_.standard, names_.end(), name);
    if (name.empty() || found == names_.end()) {
      field.fail(fmt::format(
          "unknown metric \"{}\"{}; an expression goes under [outcomes], and its name here", name,
          suggest(name, names_from(variables_.standard))));
    }
    scenario_.measures.objective = name;
    const std::size_t variable = variables_.objective = found - names_.begin();
    if (name == "extinction_time") {
      variables_.objective = variables_.time_infected;
      measures_.push_back({name, Kind::kTimeInfected});
    } else if (variable >= variables_.final_counts && variable < variables_.measures) {
      measures_.push_back({name, variable < variables_.peaks ? Kind::kFinalCount : Kind::kOutcome});
      note_use(variable);
    }
  }

  void finish() {
    if (scenario_.outcomes.variable_names().empty()) scenario_.outcomes = {names_, {}};
    if (scenario_.lattice && scenario_.run) find_ranges();
  }

 private:
  void find_times_above(const Section& outcomes) {
    std::vector<std::string> keys = outcomes.keys();
    std::ranges::sort(keys);
    for (const std::string& key : keys) {
      if (const Field field = outcomes.require(key); field.is_text())
        replace_time_above(field, model_, variables_.by_level);
    }
    for (std::size_t i = 0; i < variables_.by_level.size(); ++i)
      names_.push_back(time_above_variable(i));
  }

  /// Whether transitions and actions can take the infected back to where they can be infected.
  bool has_reinfection() const {
    std::vector<std::pair<std::vector<std::size_t>, std::size_t>> moves;
    for (const analysis::Transition& transition : model_.transitions) {
      if (transition.to) moves.emplace_back(transition.from, *transition.to);
    }
    for (const PolicySettings& policy : scenario_.policies) {
      for (const ActionSettings& action : policy.actions) {
        if (action.has_pulses()) moves.emplace_back(action.from, action.numbers.to);
      }
    }
    std::vector<std::size_t> reached = model_.infected;
    for (std::size_t next = 0; next < reached.size(); ++next) {
      for (const auto& [from, to] : moves) {
        if (!is_among(reached[next], from)) continue;
        if (!model_.is_infected(reached[next]) && model_.is_infected(to)) return true;
        if (!is_among(to, reached)) reached.push_back(to);
      }
    }
    return false;
  }

  /// A sweep or a table of draws has other parameters, so an outcome gets only the ends that are
  /// likely to stay: 0, and 1 for a share.
  void find_ranges() {
    using Range = analysis::IntervalArithmetic::Number;
    RunSettings& run = *scenario_.run;
    run.population =
        model_.has_births() ? HUGE_VAL : static_cast<double>(scenario_.lattice->population());
    run.max_infections = has_reinfection() ? HUGE_VAL : run.population;
    if (std::ranges::count(measures_, Kind::kOutcome, &Measure::kind) == 0) return;
    std::vector<Range> ranges;
    for (const double value : model_.exact_variables(0, run.dt)) ranges.emplace_back(value);
    ranges.resize(scenario_.outcomes.first_variable(), {0, HUGE_VAL});
    for (std::size_t v = variables_.standard; v < variables_.measures; ++v) {
      if (names_[v].starts_with("final_") ||
          (names_[v].starts_with("peak_") && names_[v] != "peak_time"))
        ranges[v].high = run.population;
      if (names_[v] == "infections") ranges[v].high = run.max_infections;
    }
    scenario_.outcomes.complete<analysis::IntervalArithmetic>(ranges);
    for (std::size_t v = scenario_.outcomes.first_variable(); v < ranges.size(); ++v) {
      const auto [low, high] = ranges[v];
      measures_[v - variables_.measures].range = {
          low >= 0 ? 0 : -HUGE_VAL, low >= 0 && low < high && high <= 1 ? 1 : HUGE_VAL};
    }
  }

  std::size_t add_for_compartments(const std::string& prefix, const std::string& suffix = "") {
    const std::size_t first = names_.size();
    for (const std::string& compartment : model_.compartments)
      names_.push_back(fmt::format("{}{}{}", prefix, compartment, suffix));
    return first;
  }

  std::vector<std::string> names_from(std::size_t first) const {
    std::vector<std::string> names(names_.begin() + first, names_.end());
    std::erase_if(names, [](const std::string& name) {
      return name.empty() || name.starts_with("time_above__");
    });
    return names;
  }

  void add(const Measure& measure, const Origin& origin) {
    if (is_among(measure.name, std::span(names_).subspan(variables_.standard))) {
      origin.fail(
          fmt::format(R"(the results have a "{}" already; choose another name)", measure.name));
    }
    names_.push_back(measure.name);
    measures_.push_back(measure);
  }

  void check_same_named(const ActionSettings& action, const ActionSettings& first) {
    if (action.is_scaling() != first.is_scaling()) {
      action.origin.fail(fmt::format(
          R"("{}" scales rates in one policy and comes in pulses in another, so they cannot share columns; rename one)",
          action.name));
    }
    if (action.unit != first.unit && action.has_pulses() && first.has_pulses()) {
      scenario_.diagnostics.push_back(warning(
          "mixed_units_in_column", action.origin,
          fmt::format(
              "the column {} counts {} here and {} in another policy; rename one of the actions",
              action.column(), action.unit, first.unit)));
    }
  }

  void check_outcome_name(const std::string& name, const Field& field) const {
    // The first two are columns, and the others stand beside the metrics in summary.json.
    constexpr std::array kTaken{"policy",        "replicate",     "name",
                                "strategy",      "replicates",    "extinct",
                                "not_extinct",   "extinct_share", "averted_per_dose",
                                "free_share",    "ode",           "ode_notes",
                                "major",         "minor",         "chance",
                                "final_by_group"};
    if (!analysis::is_identifier(name))
      field.fail("an outcome's name has Latin or Greek letters, digits and _, and no digit first");
    if (is_among(name, kTaken))
      field.fail(fmt::format(R"(the results have a "{}" already; choose another name)", name));
    if (name == "t" || name == "pi" || is_among(name, std::span(names_).first(variables_.standard)))
      field.fail(
          fmt::format(R"("{}" is a parameter, or has a fixed meaning; choose another name)", name));
  }

  analysis::Expression expression(const Field& field) const {
    if (!field.is_text()) return field.expression({});
    try {
      return {replace_time_above(field, model_, variables_.by_level), names_};
    } catch (const analysis::UnknownName& error) {
      const bool of_function = !is_among("dt", error.valid);
      field.fail(error.what() +
                 (of_function ? suggest(error.name, error.valid) : remedy(error.name)));
    } catch (const analysis::ExpressionError& error) {
      field.fail(error.what());
    }
  }

  std::string remedy(const std::string& name) const {
    if (is_among(name, model_.compartments))
      return fmt::format("; for a compartment, write final_{0}, peak_{0} or time_in_{0}", name);
    if (name.starts_with("waiting_"))
      return R"(; an action has that column if it has a "name" and "queue")";
    if (name == "t") return "; an outcome is for a whole replicate, and has no single time";
    if (scenario_.lattice && !scenario_.lattice->landscape.zone_names.empty() &&
        name.starts_with("infections_")) {
      const std::vector<std::string>& zones = scenario_.lattice->landscape.zone_names;
      const bool can_be_written = std::ranges::all_of(
          zones, [](const std::string& zone) { return analysis::is_identifier("_" + zone); });
      return (can_be_written ? ""
                             : "; an outcome can name only a zone whose name has plain letters, "
                               "digits and _, so choose a zones.property with codes") +
             suggest(name.substr(name.find('_') + 1), zones);
    }
    for (const std::string& column : names_from(variables_.final_counts)) {
      if (column == "total_" + name || column == "time_in_" + name)
        return fmt::format("; its column is {}", column);
      if (column.starts_with(name) && !analysis::is_identifier(column))
        return fmt::format(R"(; to use "{}" here, give it a name of letters, digits and _)",
                           column);
    }
    return suggest(name, names_from(0)) +
           (name.starts_with("total_")
                ? R"(; a transition or an action has a total if it has a "name")"
                : "");
  }

  void check_use(std::size_t variable, const Field& field) {
    note_use(variable);
    const std::size_t first = model_.parameters.first_variable();
    if (variable < first || variable >= variables_.standard) return;
    const std::string& name = names_[variable];
    if (std::ranges::count(model_.parameters.varying(), variable - first) != 0) {
      field.fail(fmt::format(
          R"(the parameter "{}" changes during a run, and an outcome needs one value)", name));
    }
    if (model_.differs_by_cell(analysis::Expression::of_variable(variable))) {
      field.fail(fmt::format(
          R"("{}" differs from cell to cell, and an outcome needs one value; to count by place, use [zones])",
          name));
    }
    if (model_.differs_by_group(analysis::Expression::of_variable(variable))) {
      field.fail(fmt::format(
          R"(the parameter "{}" differs by group, and an outcome needs one value; weigh each group's count, such as final_{}_{}, by a number of its own)",
          name, model_.compartments.back(), model_.groups.names.front()));
    }
    if (is_among(name, std::span(names_).subspan(variables_.standard)))
      field.fail(
          fmt::format(R"("{}" is both a parameter and a column; rename the parameter)", name));
  }

  void note_use(std::size_t variable) {
    if (variable >= variables_.peaks && variable < variables_.finals_by_group)
      variables_.need_compartments = true;
  }

  ParsedScenario& scenario_;
  const analysis::Model& model_;
  std::vector<Measure>& measures_;
  OutcomeVariables& variables_;
  /// The variables' names, with "" for a variable that no outcome may use.
  std::vector<std::string> names_;
  std::map<std::string, const ActionSettings*> actions_;
};

}  // namespace

void read_measures(const Section& root, ParsedScenario& scenario) {
  MeasureReader reader(root, scenario);
  reader.add_flows();
  for (const PolicySettings& policy : scenario.policies) {
    for (const ActionSettings& action : policy.actions) reader.add_action(action);
  }
  for (const PolicySettings& policy : scenario.policies) {
    for (const ActionSettings& action : policy.actions) reader.add_queue(action);
  }
  for (const StratumVariable& variable : scenario.outcome_variables.by_stratum) {
    if (variable.what == StratumVariable::What::kAction &&
        scenario.measures.index_of("total_" + variable.action) == scenario.measures.all.size()) {
      Origin{scenario.name, "outcomes"}.fail(fmt::format(
          R"({} needs a [[policy.action]] named "{}"; a policy's own name has no total)",
          variable.name, variable.action));
    }
  }
  if (const auto field = root.find("outcomes")) reader.read_outcomes(field->section());
  if (const auto run = root.find("run")) {
    if (const auto field = run->section().find("objective")) reader.read_objective(*field);
  }
  reader.finish();
}

}  // namespace epigrid::host
