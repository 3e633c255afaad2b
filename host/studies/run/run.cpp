#include "host/studies/run/run.hpp"

#include <filesystem>
#include <string>
#include <vector>

#include "host/scenario/forecast/forecast_start.hpp"
#include "host/studies/run/run_result.hpp"
#include "host/studies/run/run_tables.hpp"
#include "host/study/ensembles/stored_ensembles.hpp"
#include "host/study/rt_output.hpp"

namespace epigrid::host {
namespace {

std::unique_ptr<StudyResult> load_run(const std::filesystem::path& folder) {
  return StoredEnsembles(folder).result(kRunStudy);
}

/// A run claims maps/, groups.csv, zones.csv and forecast.csv only if it writes them, since users
/// may have their own.
std::vector<std::string> run_output_names(const Manifest& manifest) {
  std::vector<std::string> names;
  for (const TableSpec* table : kRunStudy.tables) {
    if ((table != &kGroupsTable || manifest.settings.contains("groups.names")) &&
        (table != &kZonesTable || manifest.settings.contains("zones.map")) &&
        (table != &kForecastTable || manifest.settings.contains(ForecastStart::kSetting)))
      names.push_back(table->file_name());
  }
  if (const auto maps = manifest.settings.find("run.maps");
      maps != manifest.settings.end() && maps->second == "true")
    names.emplace_back("maps/");
  return names;
}

std::unique_ptr<EnsembleResult> blank_run(StudyInput input) {
  return std::make_unique<RunResult>(std::move(input));
}

}  // namespace

const StudyKind kRunStudy{"run",
                          {&kReplicatesTable, &kSeriesTable, &kComparisonTable, &kSurvivalTable,
                           &kFlowsTable, &kGroupsTable, &kZonesTable, &kRtTable, &kForecastTable},
                          load_run,
                          run_output_names,
                          blank_run};

std::unique_ptr<Study> make_run(EnsembleRequest request, Engine& engine) {
  return std::make_unique<EnsembleStudy>(kRunStudy, std::move(request), SweepRequest(),
                                         Detail::kSnapshots, engine);
}

}  // namespace epigrid::host
