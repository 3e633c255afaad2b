// The report of `threshold`: how the estimate settles, and how growth changes across it.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "host/studies/threshold/threshold_result.hpp"

namespace epigrid::host {
namespace {

/// An estimate with its interval, at a position along the horizontal axis.
struct ErrorBar {
  ChartPoint point;
  analysis::Interval interval;
};

void draw_error_bars(Chart& chart, std::span<const ErrorBar> bars, const Style& style) {
  Points marks;
  Points whiskers;
  for (const auto& [point, interval] : bars) {
    marks.push_back(point);
    whiskers.insert(whiskers.end(),
                    {{point.x, interval.low}, {point.x, interval.high}, {point.x, NAN}});
  }
  chart.line(whiskers, style.whisker(style.colour));
  chart.markers(marks, style, 3.6);
}

Figure levels_figure(const ThresholdResult& result) {
  ChartAxis time{with_unit("Length of the runs", result.scenario().time_unit)};
  time.logarithmic = true;
  Chart chart("The estimate settles as runs get longer", time, {result.key});
  if (result.critical) {
    const double shortest = result.levels.front().duration;
    const double longest = result.levels.back().duration;
    const auto [low, high] = result.critical->interval;
    chart.band({{shortest, low}, {longest, low}}, {{shortest, high}, {longest, high}}, 0x0072B2);
    chart.swatch("the interval for an infinite lattice", 0x0072B2, 0.22);
  }
  std::vector<ErrorBar> bars;
  bars.reserve(result.levels.size());
  for (const LevelRow& level : result.levels)
    bars.push_back({{level.duration, level.value}, level.interval});
  draw_error_bars(chart, bars, Style::of_series(0));
  return chart.figure("threshold-levels",
                      "The whiskers show sampling error alone. The band also allows for the "
                      "finite-size bias that may remain.");
}

Figure probes_figure(const ThresholdResult& result) {
  constexpr std::size_t kMaxLevels = 3;
  const double critical = result.exponent.value_or(NAN);
  Chart chart("Growth on either side", {result.key}, {"Exponent of new infections in time"});
  Points critical_line;
  std::size_t series = 1;
  for (const LevelRow& level :
       std::span(result.levels).last(std::min(result.levels.size(), kMaxLevels))) {
    std::vector<ErrorBar> bars;
    for (const ProbeRow& probe : result.probes) {
      if (probe.duration != level.duration || !(std::abs(probe.exponent - critical) < 0.4))
        continue;
      bars.push_back({{probe.value, probe.exponent}, probe.interval});
      critical_line.push_back({probe.value, critical});
    }
    Style style = Style::of_series(series++);
    style.size = 0;
    draw_error_bars(chart, bars, style);
    chart.key(fmt::format("runs of {:.6g}", level.duration), style);
  }
  std::ranges::sort(critical_line, {}, &ChartPoint::x);
  constexpr Style kCritical{0x111111, Dash::kDashed, Marker::kNone, 1.1};
  chart.line(critical_line, kCritical);
  chart.key("critical", kCritical);
  return chart.figure(
      "threshold-probes",
      "Longer runs cross the critical exponent more steeply, and nearer to the threshold.");
}

}  // namespace

Report ThresholdResult::report(Extent /*extent*/) const {
  Report page = start_report();
  if (!levels.empty()) {
    page.decision(console_tables().front(), levels_figure(*this));
    page.heading("The method");
    page.paragraph(
        "Infection spreads from a line of cases. At the threshold new infections follow a known "
        "power law in time. Above the threshold they grow faster, and below it they decay.");
    page.figures({levels_figure(*this), probes_figure(*this)});
  }
  page.scenario("The scenario, in the middle of the range", scenario().toml);
  return page;
}

}  // namespace epigrid::host
