#include "host/results/sensitivity.hpp"

#include <fmt/format.h>

#include <cmath>

#include "analysis/statistics/correlations.hpp"
#include "host/formats/delimited.hpp"
#include "host/results/number_text.hpp"
#include "host/results/study_results.hpp"

namespace epigrid::host {
namespace {

std::vector<const Sensitivity*> of_objective(const StudyResults& study) {
  std::vector<const Sensitivity*> found;
  for (const Sensitivity& one : study.sensitivities) {
    if (one.metric == objective_of(study.scenario->measures)) found.push_back(&one);
  }
  return found;
}

}  // namespace

std::vector<Sensitivity> sensitivities_of(const StudyResults& study) {
  // A key of words is constant here, so it gets no coefficient and changes no other's.
  analysis::Samples inputs;
  for (const Axis& axis : study.grid.axes) {
    const bool is_numeric = std::ranges::all_of(
        axis.values, [](const std::string& value) { return parse_number(value).has_value(); });
    std::vector<double>& numbers = inputs.emplace_back();
    for (const std::string& value : axis.values)
      numbers.push_back(is_numeric ? *parse_number(value) : 0);
  }
  std::vector<Metric> metrics = measure_metrics(study.scenario->measures);
  std::ranges::transform(kMetrics, std::inserter(metrics, metrics.begin()),
                         [](const Metric* metric) { return *metric; });
  // As an objective, the extinction time has a value in every replicate.
  if (const Metric objective = objective_of(study.scenario->measures);
      objective.name == kExtinctionTime.name)
    std::ranges::replace(metrics, kExtinctionTime, objective);
  const std::size_t points = study.grid.points();
  const std::size_t policies = study.rows.size() / points;
  std::vector<Sensitivity> all;
  for (std::size_t p = 0; p < policies; ++p) {
    for (const Metric& metric : metrics) {
      std::vector<double> means(points);
      for (std::size_t i = 0; i < points; ++i)
        means[i] = to_table_digits(study.rows[i * policies + p].of(metric).mean.value_or(NAN));
      all.push_back({p, metric, analysis::partial_rank_correlations(inputs, means)});
    }
  }
  return all;
}

std::vector<std::size_t> by_strength(const Sensitivity& sensitivity) {
  std::vector<std::size_t> axes;
  for (std::size_t a = 0; a < sensitivity.by_axis.size(); ++a) {
    if (sensitivity.by_axis[a].mean) axes.push_back(a);
  }
  std::ranges::stable_sort(axes, {},
                           [&](std::size_t a) { return -std::abs(*sensitivity.by_axis[a].mean); });
  return axes;
}

void write_sensitivity(RowSink& rows, const StudyResults& study) {
  rows.header({"policy", "metric", "key", "prcc", "ci_low", "ci_high"});
  for (const auto& [policy, metric, by_axis] : study.sensitivities) {
    for (std::size_t a = 0; a < by_axis.size(); ++a) {
      rows.text(study.rows[policy].policy()).text(metric.name).text(study.grid.axes[a].key);
      rows.number(by_axis[a].mean).number(by_axis[a].low()).number(by_axis[a].high()).end_row();
    }
  }
}

TextTable sensitivity_table(const StudyResults& study, std::size_t most_rows) {
  TextTable table{fmt::format("What matters most for {}: partial rank correlations",
                              label_of(objective_of(study.scenario->measures))),
                  {{"policy", "key", "correlation", "95 % interval"}},
                  2};
  for (const Sensitivity* one : of_objective(study)) {
    for (const std::size_t a : by_strength(*one)) {
      const analysis::MeanEstimate& found = one->by_axis[a];
      table.rows.push_back({study.rows[one->policy].policy(), study.grid.axes[a].key,
                            fmt::format("{:+.2f}", *found.mean),
                            fmt::format("{:+.2f} to {:+.2f}", *found.low(), *found.high())});
    }
  }
  if (table.rows.size() == 1) return {};
  if (table.rows.size() > most_rows + 1) table.notes = {"sensitivity.csv has the rest."};
  table.rows.resize(std::min(table.rows.size(), most_rows + 1));
  return table;
}

std::string sensitivity_answer(const StudyResults& study) {
  std::map<std::size_t, std::vector<std::string>> policies_by_axis;
  for (const Sensitivity* one : of_objective(study)) {
    const std::vector<std::size_t> axes = by_strength(*one);
    if (!axes.empty() && *one->by_axis[axes[0]].low() * *one->by_axis[axes[0]].high() > 0)
      policies_by_axis[axes[0]].push_back("“" + study.rows[one->policy].policy() + "”");
  }
  std::vector<std::string> parts;
  for (const auto& [axis, policies] : policies_by_axis) {
    const bool is_for_all = policies.size() == study.rows.size() / study.grid.points();
    parts.push_back(study.grid.axes[axis].key +
                    (is_for_all ? "" : " under " + enumerated(policies)));
  }
  return parts.empty() ? "" : fmt::format(" What matters most is {}.", enumerated(parts));
}

}  // namespace epigrid::host
