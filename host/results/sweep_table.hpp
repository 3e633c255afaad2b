// A sweep's rows: one for each point and policy.
#pragma once

#include "host/formats/table.hpp"
#include "host/results/metrics.hpp"
#include "host/scenario/sweep_grid.hpp"

namespace epigrid::host {

/// A sweep's memory is its rows, so they are packed.
struct SweepRow {
  std::uint32_t point : 31 = 0;
  bool unbeaten : 1 = false;  ///< Among the policies of its point.
  std::uint32_t replicates = 0;
  std::string policy;
  /// The mean and the ends of the interval of each metric and of the two ratios below, and then
  /// each metric's standard deviation. What is missing is NaN.
  std::array<double, 3 * (kMetrics.size() + 2) + kMetrics.size()> numbers{};

  analysis::MeanEstimate of(const Metric& metric) const;
  analysis::MeanEstimate eradication() const;
  analysis::MeanEstimate averted_per_dose() const;
  /// At least as good on mean doses and on mean infections, and better on one.
  bool beats(const SweepRow& other) const;
};

std::vector<SweepRow> sweep_rows(std::uint32_t point, const Results& results);

void write_sweep_header(RowSink& rows, const SweepGrid& grid);
void write_sweep_row(RowSink& rows, const SweepGrid& grid, const SweepRow& row);

}  // namespace epigrid::host
