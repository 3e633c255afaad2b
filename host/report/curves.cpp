#include "host/report/curves.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "host/results/number_text.hpp"

namespace epigrid::host {
namespace {

double highest(const Points& points) {
  return points.empty() ? 0 : std::ranges::max(points, {}, &ChartPoint::y).y;
}

}  // namespace

ChartAxis time_axis(const Scenario& scenario, double end) {
  return ChartAxis::between(with_unit("Time", scenario.time_unit), 0, end);
}

void draw_curves(Chart& chart, const Curves& curves, const std::string& label, Style style) {
  style.marker = Marker::kNone;
  if (!curves.low.empty()) chart.band(curves.low, curves.high, style.colour);
  chart.line(curves.mean, style);
  chart.key(label, style);
  if (!curves.ode.empty())
    chart.line(curves.ode, {style.colour, Dash::kDashed, Marker::kNone, 1.1});
}

Figure with_ode_key(Chart& chart, const std::string& name, const std::string& caption) {
  constexpr double kBandOpacity = 0.22;
  chart.key("ODE", {0x333333, Dash::kDashed, Marker::kNone, 1.1});
  if (chart.has_band()) chart.swatch("95 %", 0x333333, kBandOpacity);
  return chart.figure(name, caption);
}

Figure policies_over_time(const Scenario& scenario, std::span<const Curves> curves, double end,
                          const std::string& title, const std::string& label,
                          const std::string& name, std::string caption) {
  constexpr double kMostAbove = 2.5;
  double lattice = 0;
  double ode = 0;
  for (const Curves& own : curves) {
    lattice = std::max({lattice, highest(own.mean), highest(own.high)});
    ode = std::max(ode, highest(own.ode));
  }
  const bool runs_off = lattice > 0 && ode > kMostAbove * lattice;
  if (runs_off)
    caption +=
        fmt::format("{}The ODE runs off the top, to {}.", caption.empty() ? "" : " ", briefly(ode));
  Chart chart(title, time_axis(scenario, end),
              runs_off ? ChartAxis::between(label, 0, 1.3 * lattice) : ChartAxis::from_zero(label));
  for (std::size_t p = 0; p < curves.size(); ++p) {
    if (!curves[p].mean.empty())
      draw_curves(chart, curves[p], scenario.policies[p].name, Style::of_series(p));
  }
  return with_ode_key(chart, name, caption);
}

}  // namespace epigrid::host
