#include "host/ensemble/flow_series.hpp"

#include <algorithm>

#include "host/scenario/make_plan.hpp"

namespace epigrid::host {
namespace {

std::optional<std::size_t> action_named(const PolicySettings& policy, const std::string& name) {
  const auto found = std::ranges::find(policy.actions, name, &ActionSettings::name);
  if (found == policy.actions.end()) return std::nullopt;
  return found - policy.actions.begin();
}

}  // namespace

std::vector<FlowName> flow_names(const Scenario& scenario) {
  std::vector<FlowName> names{{"infections", ""}};
  for (const std::string& name : scenario.model->flow_names) names.push_back({name, ""});
  for (const PolicySettings& policy : scenario.policies) {
    for (const ActionSettings& action : policy.actions) {
      if (!action.name.empty() && std::ranges::count(names, action.name, &FlowName::name) == 0)
        names.push_back({action.name, action.is_scaling() ? "" : action.unit, action.is_scaling()});
    }
  }
  return names;
}

FlowSeries::FlowSeries(const Scenario& scenario, const Results& results, std::size_t policy,
                       const std::vector<FlowName>& names, std::size_t flow)
    : results_(results.policies[policy]),
      records_(scenario.run->schedule.record_count()),
      unit_(names[flow].is_time ? scenario.run->dt : 1),
      stratum_columns_(1 + scenario.model->flow_names.size() + tallied_actions(scenario)),
      row_length_(results_.flows.size() / records_) {
  const std::size_t first_action = 1 + scenario.model->flow_names.size();
  if (flow < first_action) {
    column_ = flow;
  } else if (const auto action = action_named(scenario.policies[policy], names[flow].name)) {
    column_ = first_action + *action;
  }
}

FlowSeries FlowSeries::in_zone(std::size_t zone) const {
  FlowSeries part = *this;
  if (column_) part.column_ = *column_ + (1 + zone) * stratum_columns_;
  return part;
}

std::size_t flow_columns(const Scenario& scenario) {
  const bool by_group =
      std::ranges::any_of(scenario.outcome_variables.by_stratum, &StratumVariable::is_of_group) ||
      (scenario.fit && scenario.fit->reads(Stratum::Kind::kGroup, true));
  return (1 + scenario.model->flow_names.size() + tallied_actions(scenario)) *
         (1 + scenario.lattice->landscape.zone_names.size() +
          (by_group ? scenario.model->group_count() : 0));
}

double FlowSeries::mean(std::size_t record) const {
  return column_ ? unit_ * counts(record).mean() : 0;
}

double FlowSeries::standard_deviation(std::size_t record) const {
  return column_ ? unit_ * counts(record).standard_deviation() : 0;
}

double FlowSeries::quantile(std::size_t record, double probability) const {
  return column_ ? unit_ * counts(record).quantile(probability) : 0;
}

std::optional<double> FlowSeries::ode(std::size_t record) const {
  if (!results_.ode) return std::nullopt;
  if (!column_) return 0;
  const std::vector<double>& totals = results_.ode->totals.flows;
  const std::size_t columns = totals.size() / records_;
  const std::size_t i = record * columns + *column_;
  // The solver's error could make a difference just below 0.
  return unit_ * std::max(totals[i] - (record > 0 ? totals[i - columns] : 0), 0.0);
}

std::optional<double> ode_value(const Scenario& scenario, const Results& results,
                                std::size_t policy, std::size_t measure) {
  const std::optional<OdeBaseline>& ode = results.policies[policy].ode;
  const std::string& name = results.measures.all[measure].name;
  const Measure::Kind kind = results.measures.all[measure].kind;
  if (!ode || kind >= Measure::Kind::kOutcome) return std::nullopt;
  const analysis::OdeTotals& totals = ode->totals;
  if (kind == Measure::Kind::kFlow) {
    const std::size_t columns = totals.flows.size() / scenario.run->schedule.record_count();
    return totals.flows[totals.flows.size() - columns + 1 + measure];
  }
  const std::vector<ActionSettings>& actions = scenario.policies[policy].actions;
  for (std::size_t a = 0; a < actions.size(); ++a) {
    if (name == "moved_" + actions[a].name) return totals.actions[a].moved;
    if (name == actions[a].column())
      return totals.actions[a].given * (actions[a].is_scaling() ? scenario.run->dt : 1);
  }
  return 0;
}

}  // namespace epigrid::host
