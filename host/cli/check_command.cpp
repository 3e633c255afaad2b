#include <fmt/format.h>
#include <fmt/ostream.h>

#include "host/base/memory.hpp"
#include "host/cli/commands.hpp"
#include "host/formats/text_table.hpp"
#include "host/results/closing_table.hpp"

namespace epigrid::host {

void check_command(const ScenarioArguments& source, const BackendChoice& choice,
                   const Console& console) {
  const Scenario scenario = load_scenario(source.file, source.overrides);
  std::vector<TextRow> rows;
  if (scenario.model) {
    rows.push_back(
        {"model", fmt::format("{}; {}", fmt::join(scenario.model->compartments, ", "),
                              counted(static_cast<double>(scenario.model->transitions.size()),
                                      "transition"))});
  }
  if (scenario.age)
    rows.push_back({"age", fmt::format("SEIR on ages 0 to {:g}", scenario.age->max_age)});
  if (scenario.lattice && scenario.run) {
    const Ensemble ensemble(scenario, choice, available_memory(), Detail::kPictures);
    console.warn(ensemble.warnings());
    const kernels::Plan& plan = ensemble.plan();
    const double updates = static_cast<double>(ensemble.job_count()) *
                           static_cast<double>(plan.geometry.cells()) * plan.schedule.steps;
    rows.push_back({"ensemble", describe_work(scenario)});
    rows.push_back(
        {"work", fmt::format("{}{:.3g} cell updates",
                             plan.schedule.stop_at_extinction ? "at most " : "", updates)});
    rows.push_back({"memory", fmt::format("{} with {}", format_bytes(ensemble.memory_needed()),
                                          ensemble.chosen().describe())});
  } else {
    console.warn(scenario.warnings);
    rows.push_back({"ensemble", "none: `run` needs [model], [lattice] and [run]"});
  }
  fmt::print(console.results, "{} is valid.\n{}", scenario.name, format_table(rows, 2));
}

}  // namespace epigrid::host
