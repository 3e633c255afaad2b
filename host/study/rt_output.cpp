#include "host/study/rt_output.hpp"

#include <algorithm>

#include "host/report/curves.hpp"

namespace epigrid::host {
namespace {

std::vector<std::string> rt_header(const std::optional<Calendar>& calendar, bool with_intervals) {
  return kRtTable.header(
      {with_intervals ? std::vector<std::string>{"025", "975"} : std::vector<std::string>(),
       date_if(calendar)});
}

Curves rt_curves(const RtSeries& series) {
  constexpr std::size_t kMaxPoints = 1500;
  Curves curves;
  for (std::size_t r = 0; r < series.rows.size(); r += series.rows.size() / kMaxPoints + 1) {
    const RtRow& row = series.rows[r];
    curves.mean.push_back({row.time, row.rt});
    if (!std::isnan(row.rt) && !std::isnan(row.ode)) curves.ode.push_back({row.time, row.ode});
    if (std::isnan(row.q025)) continue;
    curves.low.push_back({row.time, row.q025});
    curves.high.push_back({row.time, row.q975});
  }
  return curves;
}

}  // namespace

const TableSpec kRtTable{
    "rt",
    {{index_column("policy"), index_column("time", ColumnType::kNumber), {"rt"}, {"ode"}},
     {{"q*"}},
     {date_column()}}};

void write_rt(RowSink& rows, const Scenario& scenario, std::span<const RtSeries> series,
              bool with_intervals) {
  rows.header(rt_header(scenario.calendar, with_intervals));
  for (const RtSeries& one : series) {
    for (const auto& [time, rt, ode, q025, q975] : one.rows) {
      write_numbers(rows.text(one.policy), {time, rt, ode});
      if (with_intervals) write_numbers(rows, {q025, q975});
      end_row_at(rows, scenario.calendar, time);
    }
  }
}

RtSeries read_rt_with_intervals(const std::filesystem::path& folder) {
  RtSeries series;
  for (RowReader row(kRtTable, folder, rt_header({}, true)); row.next_row();) {
    series.policy = row.text();
    series.rows.push_back({row.number(), row.number(), row.number(), row.number(), row.number()});
  }
  return series;
}

void add_rt(Report& report, const Scenario& scenario, std::span<const RtSeries> series,
            const std::string& caption) {
  double end = -HUGE_VAL;
  for (const RtSeries& one : series) {
    for (const RtRow& row : one.rows) end = std::isnan(row.rt) ? end : std::max(end, row.time);
  }
  if (std::isinf(end)) return;
  Chart chart("The effective reproduction number", time_axis(scenario, end),
              ChartAxis::from_zero("Rt"));
  chart.line({{scenario.run->time_at(0), 1}, {end, 1}},
             {0x333333, Dash::kDotted, Marker::kNone, 1.1});
  std::vector<Curves> curves(series.size());
  std::ranges::transform(series, curves.begin(), rt_curves);
  const std::string note = keep_comparable_odes(scenario, curves);
  for (std::size_t p = 0; p < series.size(); ++p)
    draw_curves(chart, curves[p], curves[p].low.empty() ? series[p].policy : "posterior",
                Style::of_series(p));
  report.heading("The effective reproduction number");
  report.paragraph(
      "Rt is the number of infections that one case would cause if conditions stayed as they are "
      "at that time. The outbreak grows while Rt is above 1. A policy that ends cases early, such "
      "as "
      "culling, does not show in Rt. rt.csv has the numbers.");
  report.figures({with_ode_key(chart, "rt", note.empty() ? caption : caption + " " + note)});
}

}  // namespace epigrid::host
