#include "host/results/study_results.hpp"

#include <fmt/core.h>

namespace epigrid::host {

PointSummary::PointSummary(std::uint32_t index, Results results, bool of_sweep)
    : point(index), work{results.backend,      results.hardware, 0, 0, results.total_cell_updates(),
                         results.total_seconds} {
  if (of_sweep) {
    rows = sweep_rows(point, results);
    warning = scaling_warning(results);
  } else {
    whole = std::make_unique<Results>(std::move(results));
  }
}

void StudyResults::add(PointSummary summary) {
  work.backend = std::move(summary.work.backend);
  work.hardware = std::move(summary.work.hardware);
  work.total_cell_updates += summary.work.total_cell_updates;
  work.total_seconds += summary.work.total_seconds;
  if (summary.whole) run = std::move(*summary.whole);
  if (rows.empty()) rows.reserve(grid.points() * summary.rows.size());
  std::ranges::move(summary.rows, std::back_inserter(rows));
  if (!summary.warning.empty() && late_warnings.empty()) {
    late_warnings.push_back(fmt::format("at point {}, and maybe at later ones: {}",
                                        summary.point + 1, summary.warning));
  }
}

void StudyResults::complete() {
  if (grid.is_sweep()) return;
  add_baselines(*scenario, run);
  late_warnings = run.warnings;
}

}  // namespace epigrid::host
