#include <fmt/ostream.h>

#include "host/cli/commands.hpp"
#include "host/cli/progress_bar.hpp"
#include "host/ensemble/memory.hpp"
#include "host/output/closing_table.hpp"
#include "host/output/result_files.hpp"
#include "host/output/text_table.hpp"

namespace epigrid::host {
namespace {

Results run_with_progress(const Ensemble& ensemble, std::ostream& terminal) {
  ProgressBar bar(terminal);
  return ensemble.run([&](double done) { bar.show(done); });
}

}  // namespace

void run_command(const ScenarioArguments& source, const BackendChoice& choice,
                 const RunArguments& arguments, const Console& console) {
  const Scenario scenario = load_scenario(source.file, source.overrides);
  const Ensemble ensemble(scenario, choice, available_memory());
  OutputFolder folder(arguments.out, result_file_names(scenario), arguments.force);
  std::vector<std::string> warnings = ensemble.warnings();
  console.warn(warnings);
  if (!arguments.quiet) {
    const ChosenBackend& chosen = ensemble.chosen();
    if (!chosen.why_no_gpu.empty())
      fmt::print(console.messages, "No GPU is used, as {}\n", chosen.why_no_gpu);
    fmt::print(console.messages, "Running on {}\n", chosen.describe());
  }

  const Results results = console.messages_on_terminal && !arguments.quiet
                              ? run_with_progress(ensemble, console.messages)
                              : ensemble.run();

  // The table comes out even if the disk is full, and the files even if nobody reads the table.
  const std::string table = closing_table(scenario, results);
  warnings.insert(warnings.end(), results.warnings.begin(), results.warnings.end());
  try {
    write_results(folder, scenario, results, warnings);
  } catch (...) {
    console.results << table << std::flush;
    throw;
  }
  console.results << table << std::flush;
  console.warn(results.warnings);
  if (!arguments.quiet) {
    const auto updates = static_cast<double>(results.cell_updates);
    fmt::print(console.messages,
               "\n{:.3g} cell updates in {} ({:.3g} a second). Results are in {}\n", updates,
               format_duration(results.seconds), updates / results.seconds, arguments.out);
  }
}

}  // namespace epigrid::host
