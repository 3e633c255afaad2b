// A sweep whose points are listed, and so lie on no grid.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/ensemble/maps/animation_recorder.hpp"
#include "host/ensemble/number_text.hpp"
#include "host/io/table/delimited.hpp"
#include "host/io/text/file_names.hpp"
#include "host/report/report.hpp"
#include "host/studies/sweep/sweep_result.hpp"

namespace epigrid::host {
namespace {

constexpr std::size_t kMaxKeysDrawn = 12;

/// The sensitivities of one metric, for the policies that are drawn.
using ByPolicy = std::vector<const Sensitivity*>;

/// Returns the axes to draw, sorted by their largest share of the variance under any policy.
std::vector<std::size_t> strongest_axes(const ByPolicy& own) {
  Sensitivity strongest = *own.front();
  for (const Sensitivity* one : own) {
    for (const std::size_t a : by_strength(*one)) {
      if (!strongest.indices[a] || one->indices[a]->share > strongest.indices[a]->share)
        strongest.indices[a] = one->indices[a];
    }
  }
  std::vector<std::size_t> axes = by_strength(strongest);
  axes.resize(std::min(axes.size(), kMaxKeysDrawn));
  return axes;
}

std::string without_table(const std::string& key) {
  return key.starts_with("parameters.") || key.starts_with("policy.")
             ? key.substr(key.find('.') + 1)
             : key;
}

/// A sign for a key whose rank correlation is clear, and the same, under every policy that has one.
std::string direction_of(const ByPolicy& own, std::size_t axis) {
  bool rises = true;
  bool falls = true;
  for (const Sensitivity* one : own) {
    const analysis::MeanEstimate& correlation = one->by_axis[axis];
    rises = rises && correlation.low().value_or(1) > 0;
    falls = falls && correlation.high().value_or(-1) < 0;
  }
  return rises == falls ? "" : rises ? "(+) " : "(−) ";
}

Figure tornado(const SweepResult& sweep, const ByPolicy& own, const std::string& stem) {
  std::vector<std::size_t> axes = strongest_axes(own);
  std::ranges::reverse(axes);
  std::vector<std::string> names(axes.size());
  std::ranges::transform(axes, names.begin(), [&](std::size_t a) {
    return direction_of(own, a) + without_table(sweep.grid().axes[a].key);
  });
  Chart chart("What matters for " + label_of(own.front()->metric),
              ChartAxis::between("Share of the variance", 0, 1),
              ChartAxis::of_names("", names, names.size(), 18));
  const double height = 0.7 / static_cast<double>(own.size());
  for (std::size_t p = 0; p < own.size(); ++p) {
    const Style style = Style::of_series(p);
    for (std::size_t i = 0; i < axes.size(); ++i) {
      const std::optional<analysis::SobolIndex>& index = own[p]->indices[axes[i]];
      if (!index) continue;
      const double top = static_cast<double>(i) + 0.35 - static_cast<double>(p) * height;
      chart.box({0, top}, {index->share, top - 0.9 * height}, style.colour, style.series);
    }
    if (own.size() > 1) chart.swatch(sweep.rows[p].policy(), style.colour, 1, style.series);
  }
  chart.line({{0, -0.5}, {0, static_cast<double>(axes.size()) - 0.5}},
             {0x555555, Dash::kSolid, Marker::kNone, 1});
  return chart.figure("sensitivity-" + stem, "");
}

Figure scatter(const SweepResult& sweep, const Axis& axis, const std::string& stem) {
  constexpr std::size_t kMaxMarks = 512;
  const Metric objective = objective_of(sweep.scenario().measures);
  const std::size_t policies = sweep.rows.size() / sweep.grid().points();
  Chart chart(label_of(objective) + " by " + without_table(axis.key), {axis.key},
              ChartAxis::from_zero("Mean " + label_of(objective)));
  for (std::size_t p = 0; p < std::min(policies, kMaxPoliciesDrawn); ++p) {
    Points marks;
    // The first points of a sample are an even sample too.
    for (std::size_t i = 0; i < std::min(axis.values.size(), kMaxMarks); ++i)
      marks.push_back({*parse_number(axis.values[i]),
                       sweep.rows[i * policies + p].of(objective).mean.value_or(NAN)});
    Style style = Style::of_series(p);
    style.size = 0;
    style.opacity = 0.6;
    chart.markers(marks, style, marks.size() > 64 ? 2.4 : 3.6);
    chart.key(sweep.rows[p].policy(), style);
  }
  return chart.figure("sample-" + stem, "");
}

}  // namespace

Report sample_report(const SweepResult& sweep, Extent extent) {
  constexpr std::size_t kMaxRows = 300;
  constexpr std::size_t kMaxMetrics = 12;
  constexpr std::size_t kMaxDecisionRows = 8;
  const ParsedScenario& scenario = sweep.scenario();
  Report report(scenario.title,
                fmt::format("A sweep over {}, seed {}",
                            pluralize(static_cast<double>(sweep.grid().points()), "point"),
                            scenario.run->seed),
                sweep.answer);
  report.warnings(sweep.diagnostics());
  std::vector<ByPolicy> by_metric;
  for (const Sensitivity& one : sweep.sensitivities) {
    if (one.policy == 0) by_metric.emplace_back();
    if (one.policy < kMaxPoliciesDrawn)
      by_metric[(&one - sweep.sensitivities.data()) % by_metric.size()].push_back(&one);
  }
  std::stable_partition(by_metric.begin(), by_metric.end(), [&](const ByPolicy& own) {
    return own.front()->metric == objective_of(scenario.measures);
  });
  std::erase_if(by_metric, [](const ByPolicy& own) { return strongest_axes(own).empty(); });
  by_metric.resize(std::min(by_metric.size(), extent == Extent::kOverview ? 1 : kMaxMetrics));
  std::vector<std::string> names(by_metric.size());
  std::ranges::transform(by_metric, names.begin(),
                         [](const ByPolicy& own) { return own.front()->metric.name; });
  std::vector<std::string> stems = distinct_stems(names);
  std::vector<Figure> figures;
  for (std::size_t m = 0; m < by_metric.size(); ++m)
    figures.push_back(tornado(sweep, by_metric[m], stems[m]));
  if (!figures.empty()) {
    report.decision(sensitivity_table(sweep, kMaxDecisionRows), figures.front());
    report.heading("Sensitivity analysis");
    report.paragraph(
        "A bar is the share of the metric's variance that the key explains by itself: its "
        "first-order Sobol index. A sign says that the metric clearly rises or falls with the key, "
        "by its partial rank correlation. The marks below show the shape of each effect.");
    report.figures(std::exchange(figures, {}));
  }
  report.heading("The effect of each key");
  stems = distinct_stems(sweep.grid().keys());
  for (const Axis& axis : sweep.grid().axes) {
    if (figures.size() < kMaxKeysDrawn &&
        std::ranges::all_of(
            axis.values, [](const std::string& value) { return parse_number(value).has_value(); }))
      figures.push_back(scatter(sweep, axis, stems[&axis - sweep.grid().axes.data()]));
  }
  report.figures(std::move(figures));
  if (extent == Extent::kOverview) return report;
  report.heading("The numbers");
  report.table(sensitivity_table(sweep, kMaxRows));
  report.table(sweep_table(sweep, kMaxRows));
  report.scenario("The scenario, at the first point", scenario.toml);
  return report;
}

}  // namespace epigrid::host
