#include <fmt/format.h>

#include <algorithm>

#include "host/scenario/policy/action_keys.hpp"

namespace epigrid::host {
namespace {

ActionSettings read_import(const Section& table, ReadContext& context) {
  ParsedScenario& scenario = context.scenario;
  table.check_keys();
  ActionSettings import{.strategy = kernels::Random::kName, .unit = "imports", .is_import = true};
  import.origin = table.origin();
  if (const auto name = table.find("name")) import.name = read_column_name(*name);
  kernels::Action& pulses = import.numbers;
  pulses.preventive = true;
  pulses.start = 0;
  table.require("to");
  const Field count = table.require("count");
  if (count.is_text() && count.text().ends_with(".csv"))
    count.fail(
        fmt::format(R"(for counts from a file, write count = {{ table = "{}" }})", count.text()));
  if (!count.is_table()) pulses.doses = count.whole();
  warn_if_rounded_to_zero(count, scenario);
  read_timing(table, "count", import, context);
  read_recipients(table, import, scenario);
  if (const auto stop = table.find("stop"); stop && !table.find("every") && !count.is_table()) {
    scenario.diagnostics.push_back(
        warning("import_comes_once", stop->origin(),
                R"(has no effect without "every", since there is only one import)"));
  }
  if (pulses.start > pulses.stop || (count.is_table() && !import.schedule)) {
    scenario.diagnostics.push_back(warning(
        "import_never_arrives", table.origin(),
        R"(no case is imported from this import's "start" to its "stop" or the end of the run)"));
  } else if (pulses.doses != 0) {
    pulses.stop -= (pulses.stop - pulses.start) % pulses.every;
    pulses.imports_infection = import.imports(*scenario.model);
  }
  return import;
}

}  // namespace

std::vector<ActionSettings> read_imports(const Section& root, ReadContext& context) {
  std::vector<ActionSettings> imports;
  const auto list = root.find("import");
  for (const Section& table : list ? list->sections() : std::vector<Section>()) {
    if (imports.size() == table.spec().max_count)
      table.origin().fail(fmt::format("the limit is {} imports", table.spec().max_count));
    ActionSettings import = read_import(table, context);
    if (!import.name.empty() &&
        std::ranges::count(imports, import.name, &ActionSettings::name) != 0)
      table.require("name").fail(
          fmt::format(R"(there is already an import named "{}")", import.name));
    imports.push_back(std::move(import));
  }
  return imports;
}

}  // namespace epigrid::host
