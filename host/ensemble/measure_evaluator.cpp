#include "host/ensemble/measure_evaluator.hpp"

#include <cmath>

#include "analysis/model/arithmetic.hpp"
#include "host/io/table/table.hpp"
#include "host/scenario/traits.hpp"

namespace epigrid::host {

MeasureEvaluator::MeasureEvaluator(const Scenario& scenario)
    : measures_(scenario.measures),
      variables_(scenario.outcome_variables),
      outcomes_(scenario.outcomes),
      constants_(scenario.model->exact_variables(0, scenario.run->dt)),
      has_introductions_(has_only_introductions(scenario)),
      first_step_(scenario.run->first_step) {
  for (const PolicySettings& policy : scenario.policies) {
    std::vector<std::size_t>& columns = action_columns_.emplace_back();
    std::vector<std::size_t>& queues = queue_columns_.emplace_back();
    for (const ActionSettings& action : policy.actions) {
      columns.push_back(action.name.empty() ? measures_.all.size()
                                            : measures_.index_of(action.column()));
      queues.push_back(action.numbers.queue && !action.name.empty()
                           ? measures_.index_of("waiting_" + action.name)
                           : measures_.all.size());
    }
  }
}

std::vector<double> MeasureEvaluator::values_of(const kernels::Record& record,
                                                const kernels::Plan& plan) const {
  const kernels::Outcome& outcome = record.outcome;
  const kernels::TallyView<const kernels::u64> tallies{plan.tally_shape(), record.tallies.data()};
  const auto count = [](std::uint64_t number) { return static_cast<double>(number); };
  const auto time = [&](std::uint64_t steps) {
    return to_table_digits(count(steps) * plan.model.dt);
  };
  const std::uint32_t extinction =
      has_introductions_ ? outcome.free_since : outcome.extinction_step;
  std::vector<double> values = constants_;
  // An infection that remains ends later than any time, so min(extinction_time, 365) has a value.
  values.insert(values.end(),
                {count(outcome.doses), count(outcome.infections), count(outcome.peak_infected),
                 time(first_step_ + outcome.peak_step),
                 extinction == kernels::kNever ? HUGE_VAL : time(first_step_ + extinction),
                 time(first_step_ + std::min(extinction, plan.schedule.steps))});
  values.resize(outcomes_.first_variable());
  for (int c = 0; c < plan.model.inhabited_compartments(); ++c)
    values[variables_.final_counts + c] = count(outcome.final_counts[c]);
  for (std::uint32_t c = 0; c < tallies.shape.compartments; ++c) {
    values[variables_.peaks + c] = count(tallies.peak(c));
    values[variables_.times_in + c] = time(tallies.cell_steps(c));
  }
  std::transform(record.series.end() - (variables_.stratified - variables_.finals_by_group),
                 record.series.end(), values.begin() + variables_.finals_by_group, count);
  for (std::uint32_t f = 0; f < tallies.shape.flows; ++f)
    values[variables_.measures + f] = count(tallies.flow(f));
  const std::vector<std::size_t>& columns = action_columns_[record.job.policy];
  for (std::uint32_t a = 0; a < columns.size(); ++a) {
    if (columns[a] == measures_.all.size()) continue;
    const bool scales = measures_.all[columns[a]].kind == Measure::Kind::kTimeOn;
    values[variables_.measures + columns[a]] =
        scales ? time(tallies.given(a)) : count(tallies.given(a));
    if (!scales) values[variables_.measures + columns[a] + 1] = count(tallies.moved(a));
    if (const std::size_t queue = queue_columns_[record.job.policy][a];
        queue != measures_.all.size())
      values[variables_.measures + queue] = count(tallies.waiting(a));
  }
  // The timers follow the policy's actions.
  for (std::size_t i = 0; i < variables_.by_level.size(); ++i)
    values[variables_.times_above + i] = time(tallies.given(columns.size() + i));
  for (std::size_t v = 0; v < variables_.by_stratum.size(); ++v) {
    const StratumVariable& variable = variables_.by_stratum[v];
    double& value = values[variables_.stratified + v];
    const std::size_t stratum =
        variable.stratum + (variable.is_of_group ? plan.tallied_zones() : 0);
    if (variable.what == StratumVariable::What::kFinalCount) {
      value =
          count(tallies.by_zone()[stratum * plan.model.inhabited_compartments() + variable.index]);
    } else if (variable.what == StratumVariable::What::kFlow) {
      value = count(tallies.in_stratum(stratum, variable.index));
    } else if (const auto action =
                   std::ranges::find(columns, measures_.index_of("total_" + variable.action));
               action != columns.end()) {
      value =
          count(tallies.in_stratum(stratum, 1 + tallies.shape.flows + (action - columns.begin())));
    }
  }
  outcomes_.complete<analysis::ExactArithmetic>(values);

  std::vector<double> measured(values.begin() + variables_.measures, values.end());
  // An objective that is none of those comes last.
  measured.resize(measures_.all.size(), values[variables_.objective]);
  for (double& value : measured) value = std::abs(value) <= kMaxOutcome ? value : NAN;
  return measured;
}

}  // namespace epigrid::host
