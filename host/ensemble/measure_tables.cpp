#include "host/ensemble/measure_tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "host/ensemble/flow_series.hpp"
#include "host/ensemble/number_text.hpp"

namespace epigrid::host {
namespace {

/// Sets columns beside the first for as long as they fit, and then starts another table.
std::vector<TextTable> in_tables(const std::string& title, const TextRow& first,
                                 const std::vector<TextRow>& columns) {
  constexpr std::size_t kMaxWidth = 96;
  constexpr std::size_t kGap = 3;
  const auto width_of = [](const TextRow& column) {
    return kGap + characters_in(std::ranges::max(column, {}, characters_in));
  };
  std::vector<TextTable> tables;
  std::size_t width = 0;
  for (const TextRow& column : columns) {
    if (tables.empty() || width + width_of(column) > kMaxWidth) {
      tables.push_back({tables.empty() ? title : "Outcomes and totals, continued", {}});
      for (const std::string& text : first) tables.back().rows.push_back({text});
      width = width_of(first);
    }
    for (std::size_t row = 0; row < column.size(); ++row)
      tables.back().rows[row].push_back(column[row]);
    width += width_of(column);
  }
  return tables;
}

TextRow names_of(std::span<const PolicyResults> policies, std::size_t rows_each = 1) {
  TextRow names{"policy"};
  for (const PolicyResults& policy : policies) {
    names.push_back(policy.name);
    names.resize(names.size() + rows_each - 1, kQuantilesLabel);
  }
  return names;
}

std::string marked(const analysis::MeanEstimate& estimate, const Results& results, bool show_plus,
                   bool& any_partial) {
  const bool partial = estimate.count > 0 && estimate.count < results.replicates();
  any_partial = any_partial || partial;
  return with_margin(estimate, show_plus) + (partial ? " *" : "");
}

}  // namespace

std::vector<Metric> measures_by_interest(const Measures& measures) {
  std::vector<Metric> metrics = measure_metrics(measures);
  std::ranges::stable_sort(metrics, {}, [&](const Metric& metric) {
    const Measure::Kind kind = measures.all[metric.measure].kind;
    return std::tuple(metric.name != measures.objective, kind != Measure::Kind::kOutcome,
                      kind != Measure::Kind::kWaiting, kind == Measure::Kind::kMoved);
  });
  return metrics;
}

std::vector<TextTable> measure_means(const Results& results, const RunSettings& run) {
  const bool several = results.replicates() > 1;
  bool any_partial = false;
  std::vector<TextRow> columns;
  for (const Metric& metric : measures_by_interest(results.measures)) {
    TextRow& column = columns.emplace_back(TextRow{label_of(metric)});
    for (const PolicyResults& policy : results.policies) {
      const Quantiles spread = quantiles(metric, policy, run);
      column.push_back(marked(estimate(metric, policy, run), results, false, any_partial));
      if (several) column.push_back(median_and_tail(spread.median, spread.q95));
    }
  }
  std::vector<TextTable> tables = in_tables(
      several ? "Outcomes and totals: means ± 95 % confidence, then medians and 95th percentiles"
              : "Outcomes and totals",
      names_of(results.policies, several ? 2 : 1), columns);
  if (any_partial) tables.front().notes = {"* Only over the replicates in which it has a value."};
  return tables;
}

std::vector<TextTable> measure_differences(const Results& results, const RunSettings& run) {
  const auto others = std::span(results.policies).subspan(1);
  if (others.empty()) return {};
  const PolicyResults& baseline = results.policies.front();
  bool any_partial = false;
  std::vector<TextRow> columns;
  for (const Metric& metric : measures_by_interest(results.measures)) {
    TextRow& column = columns.emplace_back(TextRow{label_of(metric)});
    for (const PolicyResults& policy : others)
      column.push_back(
          marked(compare(metric, policy, baseline, run).difference, results, true, any_partial));
  }
  std::vector<TextTable> tables = in_tables(
      fmt::format("Outcomes and totals: differences from {}, paired by replicate", baseline.name),
      names_of(others), columns);
  if (any_partial)
    tables.front().notes = {"* Only over the replicates in which it has a value under both."};
  return tables;
}

std::vector<TextTable> measures_against_ode(const Scenario& scenario, const Results& results) {
  std::vector<TextRow> columns;
  for (const Metric& metric : measures_by_interest(results.measures)) {
    if (results.measures.all[metric.measure].kind >= Measure::Kind::kOutcome) continue;
    TextRow& column = columns.emplace_back(TextRow{label_of(metric)});
    for (std::size_t p = 0; p < results.policies.size(); ++p) {
      column.push_back(format_short(*estimate(metric, results.policies[p], *scenario.run).mean) +
                       " / " +
                       format_short(ode_value(scenario, results, p, metric.measure).value_or(NAN)));
    }
  }
  return in_tables("Totals: lattice means / the ODE", names_of(results.policies), columns);
}

}  // namespace epigrid::host
