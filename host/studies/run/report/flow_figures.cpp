#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/ensemble/flow_series.hpp"
#include "host/ensemble/maps/animation_recorder.hpp"
#include "host/io/text/file_names.hpp"
#include "host/report/curves.hpp"
#include "host/studies/run/report/sections.hpp"

namespace epigrid::host {
namespace {

double time_of_record(const RunSettings& run, std::size_t record) {
  return run.time_at(run.schedule.step_of_record(record));
}

/// Returns a flow per unit of time, since the last interval may be a short one. Of many records,
/// some stand for the rest.
Curves rate_curves(const FlowSeries& flow, const RunSettings& run, double scale, bool with_band) {
  constexpr std::size_t kMaxPoints = 1500;
  const std::size_t records = run.schedule.record_count();
  Curves curves;
  for (std::size_t record = 1; record < records; record += records / kMaxPoints + 1) {
    const double time = time_of_record(run, record);
    const double per_time = scale / (time - time_of_record(run, record - 1));
    curves.mean.push_back({time, per_time * flow.mean(record)});
    if (const std::optional<double> ode = flow.ode(record))
      curves.ode.push_back({time, per_time * *ode});
    if (!with_band) continue;
    curves.low.push_back({time, per_time * flow.quantile(record, 0.025)});
    curves.high.push_back({time, per_time * flow.quantile(record, 0.975)});
  }
  return curves;
}

/// Returns the percentage of each interval for which an action is on, as a step function.
Curves percent_on(const FlowSeries& flow, const RunSettings& run) {
  Curves curves = rate_curves(flow, run, 100, false);
  for (Points* points : {&curves.mean, &curves.ode}) {
    Points steps;
    for (const ChartPoint& end : *points)
      steps.insert(steps.end(), {{steps.empty() ? run.time_at(0) : steps.back().x, end.y}, end});
    *points = std::move(steps);
  }
  return curves;
}

bool is_always_on(const Curves& percent) {
  return std::ranges::all_of(percent.mean,
                             [](ChartPoint point) { return std::abs(point.y - 100) < 1e-6; });
}

/// Returns a flow's running totals, since pulses would be drawn as a comb of spikes.
Curves running_totals(const FlowSeries& flow, const RunSettings& run) {
  Curves curves;
  const auto add = [](Points& points, double time, double amount) {
    points.push_back({time, (points.empty() ? 0 : points.back().y) + amount});
  };
  for (std::size_t record = 0; record < run.schedule.record_count(); ++record) {
    const double time = time_of_record(run, record);
    add(curves.mean, time, flow.mean(record));
    if (const std::optional<double> ode = flow.ode(record)) add(curves.ode, time, *ode);
  }
  return curves;
}

Figure flow_figure(const Scenario& scenario, const Results& results,
                   const std::vector<FlowName>& names, std::size_t flow, const std::string& stem) {
  const RunSettings& run = *scenario.run;
  const auto& [name, unit, is_time] = names[flow];
  std::vector<Curves> curves(std::min(results.policies.size(), kMaxPoliciesDrawn));
  for (std::size_t p = 0; p < curves.size(); ++p) {
    const FlowSeries series(scenario, results, p, names, flow);
    if (!results.policies[p].has_flows() || !series.is_of_policy()) continue;
    curves[p] = is_time        ? percent_on(series, run)
                : unit.empty() ? rate_curves(series, run, 1, run.replicates > 1)
                               : running_totals(series, run);
  }
  if (std::ranges::all_of(curves, [](const Curves& own) { return own.mean.empty(); })) return {};
  if (is_time && std::ranges::all_of(curves, is_always_on)) return {};
  const double end = run.time_at(run.schedule.steps);
  if (is_time)
    return policies_over_time(scenario, curves, end,
                              fmt::format("Replicates in which “{}” is on", name), "Replicates (%)",
                              "action-" + stem);
  if (!unit.empty())
    return policies_over_time(scenario, curves, end,
                              fmt::format("Cumulative {} of “{}”", unit, name),
                              "Mean " + unit + " so far", "action-" + stem);
  return policies_over_time(scenario, curves, end, "Incidence: " + name,
                            with_unit("Per unit of time", scenario.time_unit), "incidence-" + stem);
}

}  // namespace

void add_flows(Report& report, const Scenario& scenario, const Results& results) {
  constexpr std::size_t kMaxDrawn = 16;
  const std::vector<FlowName> names = flow_names(scenario);
  std::vector<std::string> labels(names.size());
  std::ranges::transform(names, labels.begin(), &FlowName::name);
  const std::vector<std::string> stems = distinct_stems(labels);
  std::vector<Figure> figures;
  for (std::size_t f = 0; f < std::min(names.size(), kMaxDrawn); ++f) {
    Figure figure = flow_figure(scenario, results, names, f, stems[f]);
    // A named transition may be the only source of infections.
    const bool is_repeated = !figures.empty() && figure.data == figures.front().data;
    if (!figure.bytes.empty() && !is_repeated) figures.push_back(std::move(figure));
  }
  if (figures.empty()) return;
  report.heading(names.size() > 1 + scenario.model->flow_names.size() ? "Incidence and actions"
                                                                      : "Incidence");
  report.paragraph(fmt::format(
      "Incidence is the number of new events in a unit of time, such as infections. "
      "Lines are means, and bands hold 95 % of the replicates. flows.csv has the numbers{}.",
      names.size() > kMaxDrawn ? ", also of the flows that are not drawn" : ""));
  report.figures(std::move(figures));
}

}  // namespace epigrid::host
