#include "host/report/curves.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/ensemble/number_text.hpp"
#include "host/io/table/table.hpp"
#include "host/scenario/policy/ode_actions.hpp"

namespace epigrid::host {
namespace {

double highest(const Points& points) {
  return points.empty() ? 0 : std::ranges::max(points, {}, &ChartPoint::y).y;
}

/// Returns an axis of dates, whose ticks are on whole days, months or years, whichever gives a few.
ChartAxis date_axis(const Calendar& calendar, double start, double end) {
  constexpr double kMaxTicks = 5.5;
  constexpr double kDaysInMonth = 30.44;
  const double days = (end - start) * calendar.days_per_unit;
  const Day first = start == 0 ? calendar.start : calendar.day_at(start);
  ChartAxis axis = ChartAxis::between("Date, from " + spelt_date(first), start, end);
  // The calendar's months differ in length, so their days do not lie evenly along the axis.
  if (!calendar.has_calendar_months.value_or(false)) axis.days = {first, calendar.day_at(end)};
  const auto year_of = [](Day day) { return static_cast<int>(calendar_date(day).year()); };
  for (const int gap : {1, 2, 7, 14}) {
    if (days > gap * kMaxTicks) continue;
    for (int i = 0; calendar.time_of(std::ceil(first) + i) <= end; i += gap) {
      const std::string date = spelt_date(std::ceil(first) + i);
      axis.ticks.push_back(
          {calendar.time_of(std::ceil(first) + i), date.substr(0, date.rfind(' '))});
    }
    return axis;
  }
  constexpr std::array kMonths{1,   2,   3,    6,    12,   24,    60,   120,
                               240, 600, 1200, 2400, 6000, 12000, 24000};
  const int gap = *std::ranges::find_if(
      kMonths, [&](int months) { return days <= months * kDaysInMonth * kMaxTicks; });
  for (int month = 12 * year_of(first) / gap * gap; month / 12 <= year_of(calendar.day_at(end));
       month += gap) {
    const std::optional<Day> day = day_of(month / 12, month % 12 + 1, 1);
    if (!day || *day < first || calendar.time_of(*day) > end) continue;
    axis.ticks.push_back({calendar.time_of(*day), month % 12 == 0
                                                      ? std::to_string(month / 12)
                                                      : month_name(calendar_date(*day).month())});
  }
  return axis;
}

}  // namespace

ChartAxis time_axis(const Scenario& scenario, double end, std::optional<double> start) {
  const double from = start.value_or(scenario.run ? scenario.run->time_at(0) : 0);
  if (scenario.calendar) return date_axis(*scenario.calendar, from, end);
  return ChartAxis::between(with_unit("Time", scenario.time_unit), from, end);
}

void draw_curves(Chart& chart, const Curves& curves, const std::string& label, Style style) {
  style.marker = Marker::kNone;
  if (style.series == kNoSeries) style.series = chart.unused_series();
  if (!curves.low.empty()) chart.band(curves.low, curves.high, style.colour, style.series);
  chart.line(curves.mean, style);
  chart.key(label, style);
  if (!curves.ode.empty()) chart.ode_line(curves.ode, style);
}

Figure with_ode_key(Chart& chart, const std::string& name, const std::string& caption) {
  constexpr double kBandOpacity = 0.22;
  if (chart.has_ode())
    chart.key("ODE", {0x333333, Dash::kDashed, Marker::kNone, 1.1, 1, kOdeSeries});
  if (chart.has_band()) chart.swatch("95 %", 0x333333, kBandOpacity);
  return chart.figure(name, caption);
}

std::string keep_comparable_odes(const Scenario& scenario, std::span<Curves> curves) {
  constexpr double kMaxAbove = 2.5;
  double lattice = 0;
  double ode = 0;
  for (std::size_t p = 0; p < curves.size(); ++p) {
    if (aims_in_space(scenario.policies[p])) curves[p].ode.clear();
    lattice = std::max({lattice, highest(curves[p].mean), highest(curves[p].high)});
    ode = std::max(ode, highest(curves[p].ode));
  }
  if (lattice == 0 || ode <= kMaxAbove * lattice) return "";
  for (Curves& own : curves) own.ode.clear();
  return fmt::format(
      "The well-mixed ODE reaches about {}, far above the lattice, and is not drawn.",
      format_short(to_significant_digits(ode, 2)));
}

Figure policies_over_time(const Scenario& scenario, std::vector<Curves> curves, double end,
                          const std::string& title, const std::string& label,
                          const std::string& name) {
  constexpr double kFlattens = 10;
  const std::string caption = keep_comparable_odes(scenario, curves);
  double others = 0;
  for (const Curves& own : std::span(curves).subspan(1))
    others = std::max(others, highest(own.mean));
  ChartAxis values = ChartAxis::from_zero(label);
  if (others > 0 && highest(curves.front().mean) > kFlattens * others)
    values = {label + ", log scale", others / 100, others, false, true, true};
  Chart chart(title, time_axis(scenario, end), values);
  for (std::size_t p = 0; p < curves.size(); ++p) {
    if (!curves[p].mean.empty())
      draw_curves(chart, curves[p], scenario.policies[p].name, Style::of_series(p));
  }
  return with_ode_key(chart, name, caption);
}

}  // namespace epigrid::host
