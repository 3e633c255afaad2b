#include "host/scenario/observations/read_expressions.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace epigrid::host {
namespace {

/// The key that gives each kind of noise its spread.
constexpr std::array kSpreadKeys{std::pair("size", analysis::Noise::kNegativeBinomial),
                                 std::pair("sd", analysis::Noise::kNormal),
                                 std::pair("trials", analysis::Noise::kBinomial)};

std::set<std::string> names_in_observation(const Section& table) {
  std::set<std::string> names;
  for (const char* key : {"mean", "size", "sd", "trials"}) {
    if (const auto field = table.find(key); field && field->is_text())
      names.merge(analysis::identifiers_in(field->text()));
  }
  return names;
}

std::vector<std::string> incidence_names(const analysis::Model& model) {
  std::vector<std::string> names{"new_infections"};
  for (const std::string& flow : model.flow_names) names.push_back("new_" + flow);
  return names;
}

class ExpressionReader {
 public:
  using What = ObservedVariable::What;

  ExpressionReader(const Section& table, const Scenario& scenario, const std::string& trials_column,
                   ObservedSeries& series)
      : model_(*scenario.model),
        series_(series),
        names_(model_.parameters.variable_names()),
        model_variables_(names_.size()) {
    const std::vector<std::string> flows = incidence_names(model_);
    for (std::size_t f = 0; f < flows.size(); ++f) add(flows[f], What::kFlow, f, series.stratum);
    for (std::size_t g = 0; g < model_.groups.names.size(); ++g) {
      for (std::size_t c = 0; c < model_.compartments.size(); ++c)
        add(fmt::format("{}_{}", model_.compartments[c], model_.groups.names[g]), What::kCount, c,
            {Stratum::Kind::kGroup, g});
    }
    // A map may have thousands of zones, so only the names that are used become variables.
    for (const std::string& name : names_in_observation(table)) {
      add_if_within(name, flows, What::kFlow, model_.groups.names, Stratum::Kind::kGroup);
      if (!scenario.lattice) continue;
      const std::vector<std::string>& zones = scenario.lattice->landscape.zone_names;
      add_if_within(name, flows, What::kFlow, zones, Stratum::Kind::kZone);
      add_if_within(name, model_.compartments, What::kCount, zones, Stratum::Kind::kZone);
    }
    if (const std::optional<std::size_t> heads = model_.cell_heads()) {
      supplied_.push_back(
          {model_.parameters.first_variable() + *heads, What::kPeople, 0, series.stratum});
    } else if (!is_known("N")) {
      add("N", What::kPeople, 0, series.stratum);
    }
    if (series.noise != analysis::Noise::kBinomial) return;
    for (const std::string& name : {std::string("trials"), trials_column}) {
      if (analysis::is_identifier(name) && !is_known(name)) add(name, What::kTrials, 0, {});
    }
  }

  void read(const Section& table, bool has_trials_column) {
    const Field mean = table.require("mean");
    series_.mean = expression(mean, series_);
    if (!series_.reads_counts && !series_.reads_flows)
      mean.fail(
          R"(this expression does not depend on the epidemic; name a compartment, or "new_infections")");
    series_.spread_varies = has_trials_column;
    for (const auto& [key, owner] : kSpreadKeys) {
      if (series_.noise == owner) {
        if (!has_trials_column) read_spread(table.require(key));
      } else if (const auto field = table.find(key)) {
        field->fail(fmt::format(R"(this is for noise = "{}")",
                                analysis::kNoiseNames.at(static_cast<std::size_t>(owner))));
      }
    }
    series_.variable_count = names_.size();
    series_.reads_time = read_by(series_.mean)[analysis::kTimeVariable] || series_.spread_varies;
    std::ranges::copy_if(model_.parameters.varying(), std::back_inserter(series_.varying),
                         [&](std::size_t p) {
                           const std::size_t v = model_.parameters.first_variable() + p;
                           return read_by(series_.mean)[v] || read_by(series_.spread)[v];
                         });
    for (std::size_t c = 0; c < model_.compartments.size(); ++c) {
      const std::size_t v = analysis::kFirstShareVariable + c;
      if (read_by(series_.mean)[v] || read_by(series_.spread)[v])
        series_.variables.push_back({v, What::kCount, c, series_.stratum});
    }
  }

 private:
  bool is_known(const std::string& name) const { return std::ranges::count(names_, name) != 0; }

  void add(const std::string& name, What what, std::size_t index, Stratum stratum) {
    supplied_.push_back({names_.size(), what, index, stratum});
    names_.push_back(name);
  }

  /// Adds a variable if the name is new, and is one of `wholes` followed by one of `strata`.
  void add_if_within(const std::string& name, std::span<const std::string> wholes, What what,
                     std::span<const std::string> strata, Stratum::Kind kind) {
    for (std::size_t w = 0; w < wholes.size() && !is_known(name); ++w) {
      if (!name.starts_with(wholes[w] + "_")) continue;
      const std::size_t stratum =
          std::ranges::find(strata, name.substr(wholes[w].size() + 1)) - strata.begin();
      if (stratum < strata.size()) add(name, what, w, {kind, stratum});
    }
  }

  void read_spread(const Field& field) {
    ObservedSeries own;
    series_.spread = expression(field, own);
    if (series_.spread.variables().empty()) field.number_in(Domain::kPositive);
    for (const ObservedVariable& variable : series_.variables) {
      if (variable.what == What::kTrials &&
          std::ranges::count(series_.spread.variables(), variable.variable) != 0)
        field.fail("the trials cannot be defined by themselves; name a column of the data");
    }
    series_.spread_varies =
        own.reads_counts || own.reads_flows || read_by(series_.spread)[analysis::kTimeVariable];
  }

  /// Returns whether the expression reads each of the model's own variables.
  std::vector<bool> read_by(const analysis::Expression& expression) const {
    std::vector<std::size_t> own = expression.variables();
    std::erase_if(own, [&](std::size_t v) { return v >= model_variables_; });
    return model_.parameters.read_by(own.empty() ? analysis::Expression()
                                                 : analysis::Expression::sum_of(own));
  }

  /// Reads an expression, and notes in `uses` whether it reads counts or flows.
  analysis::Expression expression(const Field& field, ObservedSeries& uses) {
    if (!field.is_text()) return field.expression({});
    try {
      analysis::Expression found(field.text(), names_);
      for (const std::size_t variable : found.variables()) note_use(variable, field, uses);
      return found;
    } catch (const analysis::UnknownName& error) {
      const bool is_flow = std::ranges::count(model_.flow_names, error.name) != 0;
      field.fail(
          error.what() +
          (is_flow ? "; its count since the row before is new_" + error.name
                   : suggest(error.name, error.valid)) +
          (error.name.starts_with("new_") ? R"(; a transition is counted if it has a "name")"
                                          : "") +
          (field.origin().key.ends_with("trials") ? "; nor has the data such a column" : ""));
    } catch (const analysis::ExpressionError& error) {
      field.fail(error.what());
    }
  }

  void note_use(std::size_t variable, const Field& field, ObservedSeries& uses) {
    const std::string& name = names_[variable];
    if (std::ranges::count(names_, name) > 1)
      field.fail(fmt::format(R"("{}" has two meanings here; rename the parameter)", name));
    if (const auto found = std::ranges::find(supplied_, variable, &ObservedVariable::variable);
        found != supplied_.end())
      return note_supplied(*found, field, uses);
    const analysis::Expression alone = analysis::Expression::of_variable(variable);
    const bool reads_counts = model_.share_read_by(alone).has_value();
    uses.reads_counts = uses.reads_counts || reads_counts;
    if (variable < model_.parameters.first_variable()) return;
    if (model_.differs_by_group(alone) && series_.stratum.kind != Stratum::Kind::kGroup) {
      field.fail(fmt::format(
          R"(the parameter "{}" differs by group, and an observation needs one value; `by` gives a series for each group)",
          name));
    }
    if (reads_counts && !model_.in_amounts) {
      field.fail(fmt::format(
          R"(the parameter "{}" reads compartments as shares, and here they are counts; write it out)",
          name));
    }
  }

  void note_supplied(const ObservedVariable& variable, const Field& field, ObservedSeries& uses) {
    using enum Stratum::Kind;
    if (series_.stratum.kind != kEveryone && variable.stratum.kind != kEveryone &&
        variable.stratum.kind != series_.stratum.kind) {
      field.fail(fmt::format(
          R"(with `by`, "{}" would need the count of a group within a zone, which is not recorded; fit zones and groups as separate series)",
          names_[variable.variable]));
    }
    uses.reads_flows = uses.reads_flows || variable.what == What::kFlow;
    uses.reads_counts =
        uses.reads_counts || variable.what == What::kCount || variable.what == What::kPeople;
    series_.variables.push_back(variable);
  }

  const analysis::Model& model_;
  ObservedSeries& series_;
  std::vector<std::string> names_;
  std::size_t model_variables_;
  std::vector<ObservedVariable> supplied_;  ///< The variables that an expression could use.
};

}  // namespace

void read_expressions(const Section& table, const Scenario& scenario,
                      const std::string& trials_column, ObservedSeries& series) {
  series.noise = static_cast<analysis::Noise>(table.require("noise").keyword());
  ExpressionReader(table, scenario, trials_column, series).read(table, !trials_column.empty());
}

std::vector<Section> observation_tables(const Section& root) {
  const auto fit = root.find("fit");
  if (!fit) return {};
  const auto listed = fit->section().find("observe");
  if (!listed) return {};
  return listed->is_table() ? std::vector{listed->section()} : listed->sections();
}

std::optional<Origin> observation_of_group_flows(const Section& root,
                                                 const analysis::Model& model) {
  if (!model.has_groups()) return std::nullopt;
  for (const Section& table : observation_tables(root)) {
    std::set<std::string> names = names_in_observation(table);
    for (const std::string& name : model.parameters.variable_names()) names.erase(name);
    for (const std::string& flow : incidence_names(model)) {
      if (table.find("by") && names.contains(flow)) return table.require("by").origin();
      for (const std::string& group : model.groups.names) {
        if (names.contains(fmt::format("{}_{}", flow, group))) return table.origin();
      }
    }
  }
  return std::nullopt;
}

}  // namespace epigrid::host
