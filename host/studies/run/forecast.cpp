#include "host/studies/run/forecast.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/ensemble/maps/animation_recorder.hpp"
#include "host/ensemble/number_text.hpp"
#include "host/io/text/file_names.hpp"
#include "host/report/curves.hpp"
#include "host/scenario/forecast/forecast_start.hpp"
#include "host/scenario/observations/observations.hpp"
#include "host/scenario/tables/table_checks.hpp"

namespace epigrid::host {
namespace {

/// Fills in a row's mean and quantiles, from what the replicates predict of one observation.
void add_noise(const PolicyResults& policy, std::size_t observation, analysis::Noise noise,
               std::uint64_t seed, ForecastRow& row) {
  constexpr std::size_t kMinDrawsOfNoise = 4000;
  constexpr std::array kShares{0.025, 0.25, 0.5, 0.75, 0.975};
  // All policies get the same noise, so that equal predictions give equal rows.
  analysis::Random random(seed + observation);
  const std::size_t each = kernels::divide_up(kMinDrawsOfNoise, policy.predictions.size());
  std::vector<double> values;
  double sum = 0;
  for (const auto& [replicate, predictions] : policy.predictions) {
    const auto [mean, spread] = predictions.at(observation);
    for (std::size_t i = 0; i < each && std::isfinite(mean); ++i) {
      values.push_back(draw_observation(noise, mean, spread, random));
      sum += mean;
    }
  }
  if (values.empty()) return;
  std::ranges::sort(values);
  row.mean = to_six_digits(sum / static_cast<double>(values.size()));
  std::ranges::transform(kShares, row.quantiles.begin(), [&](double share) {
    // Counts are not interpolated, so that their quantiles are counts too.
    return to_six_digits(
        noise == analysis::Noise::kNormal
            ? analysis::sample_quantile(values, share)
            : values[static_cast<std::size_t>(share * static_cast<double>(values.size()))]);
  });
}

Figure forecast_figure(const Scenario& scenario, std::size_t s,
                       std::span<const ForecastRow> forecast, const std::string& stem) {
  constexpr Colour kFit = 0x7B5EA7;
  const ObservedSeries& series = scenario.fit->series[s];
  const double now = scenario.run->time_at(0);
  std::vector<Curves> by_policy(std::min(scenario.policies.size(), kMaxPoliciesDrawn));
  double end = now;
  for (const ForecastRow& row : forecast) {
    if (row.series != s || row.policy >= by_policy.size() || std::isnan(row.mean)) continue;
    by_policy[row.policy].low.push_back({row.time, row.quantiles.front()});
    by_policy[row.policy].mean.push_back({row.time, row.quantiles[2]});
    by_policy[row.policy].high.push_back({row.time, row.quantiles.back()});
    end = std::max(end, row.time);
  }
  Curves fitted;
  Points data;
  for (const ForecastStart::FittedValue& value : scenario.forecast->fitted) {
    if (value.column != series.column) continue;
    fitted.low.push_back({value.time, value.q025});
    fitted.mean.push_back({value.time, value.median});
    fitted.high.push_back({value.time, value.q975});
    data.push_back({value.time, value.observed});
  }
  Points later;
  for (const TimedValue& row : series.data->rows) {
    if (row.time > now && row.time <= end) later.push_back({row.time, row.value});
  }
  Chart chart("The forecast of " + series.column, time_axis(scenario, end, 0),
              ChartAxis::from_zero(series.column));
  if (!data.empty()) draw_curves(chart, fitted, "fit", {kFit});
  for (std::size_t p = 0; p < by_policy.size(); ++p) {
    Curves& curves = by_policy[p];
    if (curves.mean.empty()) continue;
    // Each forecast is joined to the fit, so that even one observation makes a band.
    if (!data.empty()) {
      curves.low.insert(curves.low.begin(), fitted.low.back());
      curves.mean.insert(curves.mean.begin(), fitted.mean.back());
      curves.high.insert(curves.high.begin(), fitted.high.back());
    }
    draw_curves(chart, curves, scenario.policies[p].name, Style::of_series(p));
  }
  const double radius = data.size() + later.size() > 60 ? 2.4 : 3.8;
  constexpr Style kData{0x111111, Dash::kSolid, Marker::kCircle, 0};
  constexpr Style kLater{0x111111, Dash::kSolid, Marker::kRing, 0};
  chart.markers(data, kData, radius);
  chart.key("data", kData);
  chart.markers(later, kLater, radius);
  if (!later.empty()) chart.key("later data", kLater);
  return chart.figure("forecast-" + stem, "");
}

}  // namespace

const TableSpec kForecastTable{"forecast",
                               {{index_column("policy"),
                                 index_column("column"),
                                 index_column("time", ColumnType::kNumber),
                                 {"mean"},
                                 {"q025"},
                                 {"q250"},
                                 {"q500"},
                                 {"q750"},
                                 {"q975"}},
                                {date_column()}}};

std::vector<ForecastRow> forecast_rows(const Scenario& scenario, const Results& results) {
  std::vector<ForecastRow> rows;
  if (!scenario.forecast) return rows;
  const std::vector<Observation>& all = scenario.forecast_observations->all;
  for (std::size_t p = 0; p < results.policies.size(); ++p) {
    for (std::size_t o = 0; o < all.size() && !results.policies[p].predictions.empty(); ++o) {
      const std::size_t s = all[o].series;
      add_noise(results.policies[p], o, scenario.fit->series[s].noise, scenario.run->seed,
                rows.emplace_back(ForecastRow{p, s, scenario.run->time_at(all[o].step)}));
    }
  }
  std::ranges::stable_sort(
      rows, {}, [](const ForecastRow& row) { return std::pair(row.policy, row.series); });
  return rows;
}

void write_forecast(RowSink& rows, const Scenario& scenario,
                    std::span<const ForecastRow> forecast) {
  rows.header(kForecastTable.header({date_if(scenario.calendar)}));
  for (const auto& [policy, series, time, mean, quantiles] : forecast) {
    rows.text(scenario.policies[policy].name).text(scenario.fit->series[series].column);
    write_numbers(
        rows, {time, mean, quantiles[0], quantiles[1], quantiles[2], quantiles[3], quantiles[4]});
    end_row_at(rows, scenario.calendar, time);
  }
}

TextTable next_observations(const Scenario& scenario, std::span<const ForecastRow> forecast) {
  constexpr std::size_t kMaxTimes = 3;
  constexpr std::size_t kMaxPolicies = 6;
  if (forecast.empty()) return {};
  const auto size_of = [](const ForecastRow& row) { return std::isnan(row.mean) ? 0 : row.mean; };
  const std::size_t series = std::ranges::max(forecast, {}, size_of).series;
  TextTable table{fmt::format("The forecast of {}: medians, with 95 % prediction intervals",
                              scenario.fit->series[series].column),
                  {{"policy"}}};
  for (const ForecastRow& row : forecast) {
    if (row.series != series || row.policy >= kMaxPolicies) continue;
    if (table.rows.size() < row.policy + 2)
      table.rows.push_back({scenario.policies[row.policy].name});
    if (table.rows.back().size() > kMaxTimes) continue;
    if (row.policy == 0) table.rows.front().push_back("time " + moment_text(scenario, row.time));
    table.rows.back().push_back(fmt::format("{} ({} to {})", format_short(row.quantiles[2]),
                                            format_short(row.quantiles.front()),
                                            format_short(row.quantiles.back())));
  }
  if (const std::size_t count = scenario.fit->series.size(); count > 1)
    table.notes = {fmt::format("That is the largest of {} series, which forecast.csv has.", count)};
  return table;
}

void add_forecast(Report& report, const Scenario& scenario, std::span<const ForecastRow> forecast) {
  constexpr std::size_t kMaxDrawn = 24;
  if (forecast.empty()) return;
  std::vector<std::string> names;
  for (const ObservedSeries& series : scenario.fit->series) names.push_back(series.column);
  const std::vector<std::string> stems = distinct_stems(names);
  report.heading("The forecast");
  report.paragraph(fmt::format(
      "Lines are medians, and bands are 95 % prediction intervals for what will be reported, with "
      "the noise of the observations. forecast.csv has the numbers{}.",
      names.size() > kMaxDrawn ? ", also of the series that are not drawn" : ""));
  std::vector<Figure> figures;
  for (std::size_t s = 0; s < std::min(names.size(), kMaxDrawn); ++s) {
    if (std::ranges::count(forecast, s, &ForecastRow::series) != 0)
      figures.push_back(forecast_figure(scenario, s, forecast, stems[s]));
  }
  // A forecast of one policy has no other decision.
  if (scenario.policies.size() == 1 && !figures.empty())
    report.decision(next_observations(scenario, forecast), figures.front());
  report.figures(std::move(figures));
  report.table(next_observations(scenario, forecast));
}

}  // namespace epigrid::host
