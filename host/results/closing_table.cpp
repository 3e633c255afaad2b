#include "host/results/closing_table.hpp"

#include <fmt/core.h>

#include "host/results/policy_tables.hpp"

namespace epigrid::host {

std::string describe_work(const Scenario& scenario) {
  const kernels::Geometry& geometry = scenario.lattice->geometry;
  return fmt::format("{} x {} cells, {}, {} of {}", geometry.width, geometry.height,
                     counted(scenario.run->schedule.steps, "step"),
                     counted(static_cast<double>(scenario.policies.size()), "policy", "policies"),
                     counted(scenario.run->replicates, "replicate"));
}

std::string closing_table(const StudyResults& study) {
  constexpr std::size_t kMostRows = 60;
  if (study.grid.is_sweep()) {
    return fmt::format("A sweep over {}\n{}",
                       counted(static_cast<double>(study.grid.points()), "point"),
                       sweep_table(study.grid, study.rows, kMostRows).text());
  }
  const Scenario& scenario = *study.scenario;
  const Results& results = study.run;
  const PolicyTables tables(scenario, results);
  std::string text = scenario.title.empty() ? "" : scenario.title + "\n";
  text += fmt::format("{}, seed {}\n", describe_work(scenario), scenario.run->seed) +
          tables.means().text() + tables.against_ode().text();
  if (results.policies.size() > 1)
    text += tables.differences().text() + tables.efficiency().text() + tables.winners().text();
  return text;
}

TextTable sweep_table(const SweepGrid& grid, std::span<const SweepRow> rows,
                      std::size_t most_rows) {
  TextTable table{"Means, with 95 % confidence intervals", {{}}, grid.axes.size() + 1};
  for (const Axis& axis : grid.axes) table.rows[0].push_back(axis.key);
  table.rows[0].insert(table.rows[0].end(),
                       {"policy", "doses", "infections", "extinction time", "eradication"});
  for (const SweepRow& row : rows.first(std::min(rows.size(), most_rows))) {
    TextRow& text = table.rows.emplace_back(grid.values_at(row.point));
    text.insert(text.end(),
                {row.policy, with_margin(row.of(kDoses)), with_margin(row.of(kInfections)),
                 with_margin(row.of(kExtinctionTime)), as_percent(row.eradication())});
  }
  if (rows.size() > most_rows)
    table.notes.push_back(counted(static_cast<double>(rows.size() - most_rows), "more row") +
                          " can be found in sweep.csv.");
  table.notes.emplace_back(
      "Extinction times leave out the replicates in which infection remained.");
  return table;
}

}  // namespace epigrid::host
