// What a run prints at its end: the verdict, and as many tables as fit a screen.
#include <fmt/format.h>

#include <algorithm>
#include <string>
#include <vector>

#include "host/ensemble/group_series.hpp"
#include "host/ensemble/measure_tables.hpp"
#include "host/studies/run/policy_tables.hpp"
#include "host/studies/run/run_result.hpp"
#include "host/studies/run/verdict.hpp"

namespace epigrid::host {

std::string RunResult::console_summary() const {
  constexpr std::size_t kMaxLines = 40;
  constexpr std::size_t kMaxPolicies = 12;
  const Scenario& scenario = *input.scenario;
  const Verdict verdict(scenario, results);
  const PolicyTables tables(scenario, results, true);
  std::string text = scenario.title.empty() ? "" : scenario.title + "\n";
  text += fmt::format(
      "{}\n{}", describe(),
      scenario.policies.size() > 1 ? verdict.table().text() : "\n" + wrapped(verdict.sentence()));
  const std::vector<TextTable> measures = measure_means(results, *scenario.run);
  const std::vector<TextTable> gaps = measure_differences(results, *scenario.run);
  const auto first_of = [](const std::vector<TextTable>& parts) {
    return parts.empty() ? TextTable() : parts.front();
  };
  bool is_cut = measures.size() > 1;
  TextTable kinds = tables.outbreak_kinds();
  const std::size_t max_rows = 1 + (kinds.rows.empty() ? 2 * kMaxPolicies : kMaxPolicies);
  for (TextTable table : {next_observations(scenario, forecast), first_of(measures),
                          std::move(kinds), tables.means()}) {
    is_cut = is_cut || table.rows.size() > max_rows;
    table.rows.resize(std::min(table.rows.size(), max_rows));
    text += table.text();
  }
  for (const TextTable& table : {final_counts_by_group(scenario, results), first_of(gaps),
                                 tables.differences(), tables.epidemic_against_ode()}) {
    const bool fits =
        static_cast<std::size_t>(std::ranges::count(text + table.text(), '\n')) <= kMaxLines;
    if (fits) text += table.text();
    is_cut = is_cut || (!fits && !table.rows.empty());
  }
  return is_cut ? text + "\nThe rest is in the report and in summary.json.\n" : text;
}

}  // namespace epigrid::host
