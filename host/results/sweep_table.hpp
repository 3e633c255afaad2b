// A sweep's rows: one for each point and policy.
#pragma once

#include <ostream>

#include "host/results/metrics.hpp"
#include "host/store/checkpoint_format.hpp"

namespace epigrid::host {

struct SweepRow {
  std::uint64_t point = 0;
  std::string policy;
  std::uint32_t replicates = 0;
  std::array<analysis::MeanEstimate, kMetrics.size()> metrics{};
  analysis::MeanEstimate eradication{};
  analysis::MeanEstimate averted_per_dose{};
  bool unbeaten = false;  ///< Among the policies of its point.

  const analysis::MeanEstimate& of(const Metric& metric) const;
  /// At least as good on mean doses and on mean infections, and better on one.
  bool beats(const SweepRow& other) const;
};

std::vector<SweepRow> sweep_rows(std::uint64_t point, const Results& results);

void write_sweep_header(std::ostream& out, const Manifest& manifest);
void write_sweep_row(std::ostream& out, const Manifest& manifest, const SweepRow& row);

}  // namespace epigrid::host
