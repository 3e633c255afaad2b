// A sweep's rows: one for each point and policy.
#pragma once

#include "host/formats/table.hpp"
#include "host/results/metrics.hpp"
#include "host/scenario/sweep_grid.hpp"

namespace epigrid::host {

/// An estimate in half the room: its mean, its standard deviation and the ends of its interval,
/// with NaN for what is missing.
using PackedEstimate = std::array<double, 4>;

struct SweepRow {
  std::uint32_t point = 0;
  std::uint32_t replicates = 0;
  std::string policy;
  /// Those of the metrics, and then the two below.
  std::array<PackedEstimate, kMetrics.size() + 2> estimates{};
  bool unbeaten = false;  ///< Among the policies of its point.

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
