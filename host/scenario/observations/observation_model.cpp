#include "host/scenario/observations/observation_model.hpp"

#include <cmath>

#include "analysis/model/arithmetic.hpp"
#include "host/io/table/table.hpp"

namespace epigrid::host {
namespace {

double spread_of(const ObservedSeries& series, std::span<const double> values) {
  const double spread = series.spread.evaluate<analysis::ExactArithmetic>(values);
  return series.noise == analysis::Noise::kBinomial ? std::round(spread) : spread;
}

}  // namespace

Trajectory<std::uint64_t> trajectory_of(const kernels::Record& record, const kernels::Plan& plan) {
  const std::span<const std::uint64_t> series = record.series;
  const std::size_t records = plan.schedule.record_count();
  const std::size_t of_all = records * plan.model.inhabited_compartments();
  const kernels::TallyShape shape = plan.tally_shape();
  return {records,
          series.first(of_all),
          series.subspan(of_all),
          record.flows,
          shape.stratum_columns(),
          plan.tallied_zones(),
          std::span(record.tallies).last(shape.by_zone),
          record.outcome.steps};
}

ObservationModel::ObservationModel(std::shared_ptr<const Observations> observations,
                                   const Scenario& scenario)
    : observations_(std::move(observations)),
      fit_(scenario.fit),
      first_step_(scenario.run->first_step),
      compartments_(scenario.model->compartments.size()) {
  const analysis::Model& model = *scenario.model;
  for (std::size_t c = 0; c < compartments_; ++c) {
    if (model.is_person(c)) people_.push_back(c);
  }
  const bool any_varies = std::ranges::any_of(
      fit_->series, [](const ObservedSeries& series) { return !series.varying.empty(); });
  const auto add_values = [&](const analysis::Parameters& parameters) {
    values_.push_back({parameters.exact_variables(0, scenario.run->dt),
                       any_varies ? parameters : analysis::Parameters()});
  };
  add_values(model.parameters);
  const bool differs_by_group = !model.groups.definitions.empty() &&
                                std::ranges::any_of(fit_->series, [](const ObservedSeries& series) {
                                  return series.stratum.kind == Stratum::Kind::kGroup;
                                });
  while (differs_by_group && values_.size() < model.group_count())
    add_values(model.parameters_in(values_.size()));
  for (const ObservedSeries& series : fit_->series)
    spreads_.push_back(series.spread_varies ? NAN
                                            : spread_of(series, values_for(series).constants));
  for (const Observation& one : observations_->all) {
    if (std::isnan(one.value)) break;
    densities_.emplace_back(fit_->series[one.series].noise, one.value,
                            std::isnan(one.trials) ? spreads_[one.series] : one.trials);
  }
}

const ObservationModel::Values& ObservationModel::values_for(const ObservedSeries& series) const {
  return values_[values_.size() > 1 && series.stratum.kind == Stratum::Kind::kGroup
                     ? series.stratum.index
                     : 0];
}

template <class Number>
double ObservationModel::count_in(const Trajectory<Number>& trajectory, std::uint32_t step,
                                  Stratum stratum, std::size_t compartment) const {
  const std::size_t row = step / observations_->record_every;
  if (stratum.kind == Stratum::Kind::kEveryone)
    return static_cast<double>(trajectory.counts[row * compartments_ + compartment]);
  const std::size_t within_row = stratum.index * compartments_ + compartment;
  if (stratum.kind == Stratum::Kind::kGroup) {
    return static_cast<double>(
        trajectory.by_group[row * (trajectory.by_group.size() / trajectory.records) + within_row]);
  }
  const std::size_t zone_row = step > trajectory.steps ? 0 : 1 + row;
  return static_cast<double>(
      trajectory.by_zone[zone_row * trajectory.zones * compartments_ + within_row]);
}

template <class Number>
double ObservationModel::value_of(const ObservedVariable& variable, const Observation& one,
                                  const Trajectory<Number>& trajectory) const {
  using enum ObservedVariable::What;
  const Stratum stratum = variable.stratum;
  if (variable.what == kCount) return count_in(trajectory, one.step, stratum, variable.index);
  if (variable.what == kPeople) {
    double people = 0;
    for (const std::size_t c : people_) people += count_in(trajectory, one.step, stratum, c);
    return people;
  }
  if (variable.what == kTrials) return NAN;  // `expect` fills that in, once it has the spread.
  const std::size_t block = stratum.kind == Stratum::Kind::kEveryone ? 0
                            : stratum.kind == Stratum::Kind::kZone
                                ? 1 + stratum.index
                                : 1 + trajectory.zones + stratum.index;
  const auto total_at = [&](std::uint32_t step) {
    return trajectory
        .flows[step / observations_->record_every * (trajectory.flows.size() / trajectory.records) +
               block * trajectory.stratum_columns + variable.index];
  };
  return static_cast<double>(total_at(one.step) - total_at(one.step_before));
}

template <class Number>
Prediction ObservationModel::expect(std::size_t observation,
                                    const Trajectory<Number>& trajectory) const {
  using analysis::ExactArithmetic;
  const Observation& one = observations_->all[observation];
  const ObservedSeries& series = fit_->series[one.series];
  const Values& own = values_for(series);
  thread_local std::vector<double> kept;
  std::vector<double>& values = kept;
  values.resize(series.variable_count);
  std::ranges::copy(own.constants, values.begin());
  if (series.reads_time) {
    values[analysis::kTimeVariable] =
        to_table_digits((first_step_ + one.step) * values[analysis::kStepVariable]);
  }
  for (const ObservedVariable& variable : series.variables)
    values[variable.variable] = value_of(variable, one, trajectory);
  own.parameters.update<ExactArithmetic>(values, series.varying);
  const double spread = series.trials          ? one.trials
                        : series.spread_varies ? spread_of(series, values)
                                               : spreads_[one.series];
  for (const ObservedVariable& variable : series.variables) {
    if (variable.what == ObservedVariable::What::kTrials) values[variable.variable] = spread;
  }
  return {series.mean.evaluate<ExactArithmetic>(values), spread};
}

template Prediction ObservationModel::expect(std::size_t, const Trajectory<double>&) const;
template Prediction ObservationModel::expect(std::size_t, const Trajectory<std::uint64_t>&) const;

double ObservationModel::log_likelihood(std::size_t observation, Prediction expected,
                                        bool lenient) const {
  constexpr double kLenientMean = 0.05;
  const Observation& one = observations_->all[observation];
  const ObservedSeries& series = fit_->series[one.series];
  if (lenient && series.is_of_counts() && one.value > 0)
    expected.mean = std::max(expected.mean, kLenientMean);
  if (lenient && series.noise == analysis::Noise::kBinomial) {
    if (series.spread_varies) expected.spread = std::max(expected.spread, one.value);
    expected.mean = std::min(expected.mean, std::max(expected.spread - kLenientMean, one.value));
  }
  return series.spread_varies && !series.trials
             ? analysis::NoiseDensity(series.noise, one.value, expected.spread)
                   .log_at(expected.mean)
             : densities_[observation].log_at(expected.mean);
}

}  // namespace epigrid::host
