#include "host/results/study_results.hpp"

#include "host/results/afterwarnings.hpp"
#include "host/results/sweep_verdict.hpp"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace epigrid::host {

PointSummary::PointSummary(std::uint32_t index, Results results, bool of_sweep)
    : point(index),
      work{results.backend,      results.hardware, 0, 0, results.total_cell_updates(),
           results.total_seconds},
      cautions(cautions_of(results)) {
  if (of_sweep) {
    rows = sweep_rows(point, results);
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
  for (SweepRow& row : summary.rows) {
    if (rows.size() >= summary.rows.size()) {
      const SweepRow& at_last_point = rows[rows.size() - summary.rows.size()];
      if (at_last_point.policy() == row.policy()) row.policy_name = at_last_point.policy_name;
    }
    rows.push_back(std::move(row));
  }
  cautions.add(summary.point, summary.cautions);
}

void StudyResults::complete() {
  late_warnings = cautions.warnings(grid);
  if (grid.is_sweep()) {
#ifdef __GLIBC__
    // What the threads have freed stays in their own heaps, where the answer cannot use it.
    constexpr std::size_t kManyRows = 100'000;
    if (rows.size() >= kManyRows) malloc_trim(0);
#endif
    if (grid.is_list) sensitivities = sensitivities_of(*this);
    answer = sweep_answer(*this) + sensitivity_answer(*this);
  } else {
    for (PolicyResults& policy : run.policies) {
      std::ranges::for_each(policy.series, &analysis::CountDistribution::sort);
      std::ranges::for_each(policy.flows, &analysis::CountDistribution::sort);
    }
    std::ranges::move(add_baselines(*scenario, run), std::back_inserter(late_warnings));
    if (std::string text = missing_flows_warning(run); !text.empty())
      late_warnings.push_back(std::move(text));
  }
}

std::vector<std::string> StudyResults::warnings() const {
  std::vector<std::string> all = early_warnings;
  all.insert(all.end(), late_warnings.begin(), late_warnings.end());
  return all;
}

}  // namespace epigrid::host
