#include "host/study/ensembles/stored_ensembles.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <optional>

#include "host/io/text/text_file.hpp"
#include "host/scenario/forecast/forecast_start.hpp"
#include "host/study/stored_scenario.hpp"

namespace epigrid::host {

StoredEnsembles::StoredEnsembles(const std::string& folder)
    : folder_(folder), checkpoint_(folder, finished_manifest(folder)), saved_(checkpoint_) {
  if (const auto study = manifest().settings.find(kStudySetting);
      study != manifest().settings.end()) {
    Origin{folder, ""}.fail(
        fmt::format("this holds {}, which has no shards and no ensemble", study->second));
  }
}

ParsedScenario StoredEnsembles::scenario() const {
  const std::filesystem::path path = std::filesystem::path(folder_) / "scenario.toml";
  if (!std::filesystem::exists(path)) refuse_as_unfinished(folder_);
  ScenarioSource source = read_source(path);
  source.takes_masks = manifest().settings.contains(kMaskSetting);
  if (manifest().settings.contains(ForecastStart::kSetting)) {
    const std::filesystem::path kept = path.parent_path() / ForecastStart::kKeptName;
    source.forecast = std::make_shared<ForecastStart>(
        ForecastStart::from_json(read_bytes(kept, kMaxInputMebibytes), kept.string()));
  }
  ParsedScenario scenario = parse_stored_scenario(source, &manifest().settings);
  Manifest saved = manifest();
  // What a study adds to a scenario's settings has a space in its name.
  std::erase_if(saved.settings, [&](const auto& entry) {
    return entry.first.find(' ') != std::string::npos && !scenario.settings.contains(entry.first);
  });
  if (const std::string difference = difference_between(saved, {scenario.settings, {}, {}});
      !difference.empty()) {
    Origin{path.string(), ""}.fail("this is not the scenario of the stored results: " + difference);
  }
  return scenario;
}

StudyInput StoredEnsembles::input(const StudyKind& kind) const {
  StudyInput stored{&kind, std::make_shared<ParsedScenario>(scenario()), manifest()};
  stored.diagnostics = checkpoint_.warnings();
  // Format 1 kept no warnings, and the scenario's own stand in for them.
  if (stored.diagnostics.empty()) stored.diagnostics = stored.scenario->diagnostics;
  return stored;
}

Results StoredEnsembles::results(std::uint32_t point) const {
  std::optional<Results> results = saved_.load(point);
  bool finished = results.has_value();
  for (kernels::JobId job{point}; finished && job.policy < results->policies.size(); ++job.policy) {
    for (job.replicate = 0; finished && job.replicate < results->replicates(); ++job.replicate)
      finished = results->has(job) || !manifest().shard.owns(job, results->policies.size());
  }
  if (!finished) refuse_as_unfinished(folder_);
  return std::move(*results);
}

std::unique_ptr<EnsembleResult> StoredEnsembles::result(const StudyKind& kind) const {
  if (manifest().shard.count > 1)
    Origin{folder_, ""}.fail("this is a shard; join all of them with `epigrid merge`");
  return collect(input(kind), [&](std::uint32_t point) { return results(point); });
}

std::unique_ptr<EnsembleResult> collect(StudyInput input,
                                        const std::function<Results(std::uint32_t)>& results_at) {
  const StudyKind& kind = *input.kind;
  std::unique_ptr<EnsembleResult> result = kind.blank_ensemble(std::move(input));
  const Scenario& scenario = result->scenario();
  std::optional<ScenarioTraits> at_first_point;
  for (std::uint32_t point = 0; point < result->grid().points(); ++point) {
    Results results = results_at(point);
    result->require_matches_scenario(results);
    results.measures = scenario.measures;
    if (results.traits.policies.empty()) {  // Format 1 stored no traits.
      if (!at_first_point) at_first_point = traits_of(scenario);
      results.traits = *at_first_point;
      results.traits.policies.resize(results.policies.size());
      if (point > 0) std::ranges::fill(results.traits.policies, PolicyTraits());
    }
    result->add(result->summarize(point, std::move(results)));
  }
  result->complete();
  return result;
}

}  // namespace epigrid::host
