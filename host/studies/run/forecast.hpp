// What a run from a fit says that each observed series will report: forecast.csv and its charts.
#pragma once

#include "host/ensemble/results.hpp"
#include "host/io/text/text_table.hpp"
#include "host/report/report.hpp"
#include "host/study/table_spec.hpp"

namespace epigrid::host {

extern const TableSpec kForecastTable;

/// The predictive distribution of one future observation under one policy, with its noise.
struct ForecastRow {
  std::size_t policy = 0;
  std::size_t series = 0;
  double time = 0;
  double mean = NAN;
  std::array<double, 5> quantiles{NAN, NAN, NAN, NAN, NAN};  ///< At 2.5, 25, 50, 75 and 97.5 %.
};

/// Returns the rows by policy, then by series, then by time.
std::vector<ForecastRow> forecast_rows(const Scenario& scenario, const Results& results);

void write_forecast(RowSink& rows, const Scenario& scenario, std::span<const ForecastRow> forecast);
/// Returns a table of the first few observations to come, of the series that gets largest.
TextTable next_observations(const Scenario& scenario, std::span<const ForecastRow> forecast);
/// Adds a chart for each series, with its data, its fit and each policy's forecast.
void add_forecast(Report& report, const Scenario& scenario, std::span<const ForecastRow> forecast);

}  // namespace epigrid::host
