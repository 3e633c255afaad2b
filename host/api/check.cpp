#include <fmt/format.h>
#include <fmt/ranges.h>

#include <sstream>

#include "host/api/internal.hpp"
#include "host/base/memory.hpp"
#include "host/ensemble/checks/pre_run_checks.hpp"
#include "host/ensemble/number_text.hpp"
#include "host/io/table/csv.hpp"
#include "host/scenario/landscape/read_landscape.hpp"
#include "host/scenario/observations/observations.hpp"
#include "host/scenario/population/read_population.hpp"

namespace epigrid {
namespace host {
namespace {

std::string text_of(const InputPreview& preview) {
  const std::string title = preview.key + (preview.path.empty() ? "" : ", from " + preview.path);
  std::string text = TextTable{title, preview.facts, 2, false}.text();
  if (preview.sketch.empty()) return text;
  const std::string edge = "  +" + std::string(preview.sketch.find('\n'), '-') + "+\n";
  text += edge;
  std::istringstream sketch(preview.sketch);
  for (std::string row; std::getline(sketch, row);) text += "  |" + row + "|\n";
  return text + edge;
}

epigrid::Findings checked(const ParsedScenario& scenario, const BackendChoice& choice) {
  Diagnostics warnings = scenario.diagnostics;
  std::vector<TextRow> rows;
  if (scenario.model) {
    rows.push_back(
        {"model", fmt::format("{}; {}", fmt::join(scenario.model->compartments, ", "),
                              pluralize(static_cast<double>(scenario.model->transitions.size()),
                                        "transition"))});
  }
  if (scenario.age)
    rows.push_back({"age", fmt::format("SEIR on ages 0 to {:g}", scenario.age->max_age)});
  if (scenario.lattice && scenario.run) {
    Engine engine(choice);
    const Point point = make_point(scenario, plan_for(scenario, Detail::kSnapshots),
                                   {engine, Detail::kSnapshots, available_memory()});
    warnings = engine.chosen().diagnostics;
    append(warnings, scenario.diagnostics);
    append(warnings, pre_run_checks(scenario, point));
    const kernels::Plan& plan = *point.plan;
    const double updates = static_cast<double>(point.job_count()) *
                           static_cast<double>(plan.geometry.cells()) * plan.schedule.steps;
    rows.push_back({"ensemble", describe_work(scenario)});
    if (scenario.lattice->counts)
      rows.push_back({"cells", describe_count_lattice(*scenario.lattice)});
    if (std::string text = describe_landscape(scenario); !text.empty())
      rows.push_back({"landscape", std::move(text)});
    rows.push_back(
        {"work", fmt::format("{}{:.3g} cell updates",
                             plan.schedule.stop_at_extinction ? "at most " : "", updates)});
    rows.push_back({"memory", fmt::format("{} with {}", format_bytes(point.memory_needed),
                                          engine.chosen().describe())});
    if (!engine.chosen().reason.empty()) rows.push_back({"GPUs", engine.chosen().reason});
  } else {
    rows.push_back({"ensemble", "none: `run` needs [model], [lattice] and [run]"});
  }
  if (scenario.fit) {
    const Observations observations(scenario);
    append(warnings, observations.diagnostics);
    rows.push_back(
        {"fit",
         fmt::format("{} to {}",
                     pluralize(static_cast<double>(scenario.fit->priors.size()), "prior"),
                     pluralize(static_cast<double>(observations.all.size()), "observation"))});
  }
  std::string text = fmt::format("{} is valid.\n{}", scenario.name, format_table(rows, 2));
  for (const InputPreview& preview : scenario.previews) text += text_of(preview);
  return findings_of(text, warnings);
}

void write_series(RowSink& rows, const ParsedScenario& scenario) {
  rows.header({"key", "column", "start", "time", "value"});
  for (const InputSeries& input : scenario.series) {
    for (const TimedValue& row : input.series->rows) {
      rows.text(input.key).text(input.name);
      rows.number(std::isnan(row.start) ? std::nullopt : std::optional(row.start));
      rows.number(row.time).number(row.value).end_row();
    }
  }
}

}  // namespace
}  // namespace host

Table data_table(const Scenario& scenario) {
  host::TableBuilder table;
  host::write_series(table, scenario.data().parsed);
  return public_table(table.take());
}

Findings check_data(const Scenario& scenario) {
  const host::ParsedScenario& parsed = scenario.data().parsed;
  std::ostringstream text;
  host::CsvWriter csv(text);
  host::write_series(csv, parsed);
  host::Diagnostics warnings = parsed.diagnostics;
  std::string failure;
  try {
    if (parsed.fit) append(warnings, host::Observations(parsed).diagnostics);
  } catch (const host::InputError& error) {
    append(warnings, parsed.fit->diagnostics);
    failure = error.what();
  }
  return findings_of(text.str(), warnings, failure);
}

Findings check(const Scenario& scenario, const Hardware& hardware) {
  return translate_errors(
      [&] { return host::checked(scenario.data().parsed, choice_of(hardware)); });
}

}  // namespace epigrid
