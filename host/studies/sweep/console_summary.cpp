// What a sweep prints at its end: the verdict, and its first rows or what matters most.
#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include "host/ensemble/measure_tables.hpp"
#include "host/ensemble/number_text.hpp"
#include "host/studies/sweep/sweep_result.hpp"
#include "host/studies/sweep/sweep_verdict.hpp"

namespace epigrid::host {

std::string SweepResult::console_summary() const {
  constexpr std::size_t kMaxRows = 30;
  // A few listed points are best seen one by one.
  const TextTable ranking =
      rows.size() > kMaxRows ? sensitivity_table(*this, kMaxRows) : TextTable();
  return fmt::format("A sweep over {}{}\n\n{}{}",
                     pluralize(static_cast<double>(grid().points()), "point"), under_draws(),
                     wrapped(answer),
                     ranking.rows.empty() ? sweep_table(*this, kMaxRows).text() : ranking.text());
}

TextTable sweep_table(const SweepResult& sweep, std::size_t max_rows) {
  const SweepGrid& grid = sweep.grid();
  const auto rows = std::span(sweep.rows).first(std::min(sweep.rows.size(), max_rows));
  const bool imports = std::ranges::any_of(rows, [](const SweepRow& row) { return row.imports; });
  const bool ends = std::ranges::any_of(rows, [](const SweepRow& row) { return !row.imports; });
  const bool two_kinds = std::ranges::any_of(
      rows, [](const SweepRow& row) { return row.major_share().mean.has_value(); });
  const auto percent = [](const analysis::MeanEstimate& share) {
    return share.mean ? fmt::format("{:.1f} %", 100 * *share.mean) : "-";
  };
  const Metric objective = objective_of(sweep.scenario().measures);
  std::vector<Metric> shown{kDoses, kInfections};
  std::erase(shown, objective);
  if (sweep.scenario().measures.objective.empty()) {
    constexpr std::size_t kMaxAdded = 2;
    const std::vector<Metric> added = measures_by_interest(sweep.scenario().measures);
    shown.insert(shown.begin(), added.begin(), added.begin() + std::min(added.size(), kMaxAdded));
  }
  shown.push_back(objective);
  TextTable table{
      "Means ± 95 % confidence, and the median / the 95th percentile of " + label_of(objective),
      {{}},
      grid.axes.size() + 1};
  TextRow& header = table.rows[0];
  for (const Axis& axis : grid.axes) header.push_back(axis.key);
  header.emplace_back("policy");
  for (const Metric& metric : shown) header.push_back(label_of(metric));
  header.emplace_back("median / 95th");
  if (two_kinds) header.emplace_back("major");
  if (ends) header.emplace_back("extinct");
  if (imports) header.emplace_back("time free");
  for (const SweepRow& row : rows) {
    TextRow& text = table.rows.emplace_back(grid.values_at(row.point));
    text.push_back(row.policy());
    for (const Metric& metric : shown) text.push_back(with_margin(row.of(metric)));
    text.push_back(median_and_tail(row.median(objective), row.tail(objective)));
    if (two_kinds) text.push_back(percent(row.major_share()));
    if (ends) text.push_back(percent(row.eradication()));
    if (imports) text.push_back(percent(row.of(kFreeShare)));
  }
  if (two_kinds) {
    table.notes.emplace_back(
        "Where outbreaks either die out early or take off, a mean describes neither kind; “major” "
        "is the chance that one takes off.");
    table.notes.emplace_back(
        "It is “-” where the sizes are not bimodal. outbreaks.csv has each row's threshold of a "
        "major outbreak.");
  }
  if (ends)
    table.notes.push_back(
        fmt::format("“extinct” is the share of replicates in which the infection ended by {}.",
                    horizon_of(sweep)));
  if (sweep.rows.size() > max_rows)
    table.notes.push_back(pluralize(static_cast<double>(sweep.rows.size() - max_rows), "more row") +
                          " can be found in sweep.csv and outbreaks.csv.");
  return table;
}

}  // namespace epigrid::host
