#include "host/studies/stored_work.hpp"

#include <fmt/format.h>

#include <deque>

#include "host/formats/text_file.hpp"

namespace epigrid::host {
namespace {

Manifest required_manifest(const std::string& folder) {
  std::optional<Manifest> manifest = Checkpoint::manifest_in(folder);
  if (!manifest)
    Origin{folder, ""}.fail(
        "there are no results here: the folder has no checkpoint/manifest.ckpt");
  return std::move(*manifest);
}

void require_fit(const Scenario& scenario, const Results& results) {
  const std::size_t length =
      scenario.run ? scenario.run->schedule.record_count() * scenario.model->compartments.size()
                   : 0;
  if (results.policies.size() != scenario.policies.size() || !scenario.lattice || length == 0 ||
      results.replicates() != scenario.run->replicates ||
      std::any_of(results.policies.begin(), results.policies.end(),
                  [&](const PolicyResults& policy) { return policy.series.size() != length; })) {
    Origin{scenario.name, ""}.fail(
        "the stored results do not fit this scenario; run it again with --resume");
  }
}

void check_shards(const std::deque<StoredWork>& shards) {
  constexpr std::size_t kMostNamed = 10;
  const StoredWork& first = shards.front();
  const std::uint32_t count = first.manifest().shard.count;
  std::map<std::uint32_t, std::string> folder_of;
  for (const StoredWork& shard : shards) {
    const Origin origin{shard.folder(), ""};
    const Shard& own = shard.manifest().shard;
    if (const std::string difference = difference_between(first.manifest(), shard.manifest());
        !difference.empty()) {
      origin.fail(fmt::format("this shard does not match {}: {}", first.folder(), difference));
    }
    if (own.count != count)
      origin.fail(fmt::format("this is one of {} shards, which does not match {}, one of {}",
                              own.count, first.folder(), count));
    if (const auto [known, added] = folder_of.emplace(own.index, shard.folder()); !added) {
      origin.fail(
          fmt::format("shard {}/{} is repeated: {} is that too", own.index, count, known->second));
    }
  }
  std::vector<std::string> missing;
  for (std::uint32_t i = 0; i < count && missing.size() < kMostNamed; ++i) {
    if (!folder_of.contains(i)) missing.push_back(fmt::format("{}/{}", i, count));
  }
  if (!missing.empty()) {
    throw InputError(fmt::format("missing {} of {} shards: {}{}", count - folder_of.size(), count,
                                 fmt::join(missing, ", "),
                                 missing.size() < count - folder_of.size() ? " and more" : ""));
  }
}

Results joined(const std::deque<StoredWork>& shards, std::uint64_t point) {
  Results all = shards.front().results(point);
  for (auto shard = shards.begin() + 1; shard != shards.end(); ++shard) {
    const Results part = shard->results(point);
    const Origin origin{shard->folder(), ""};
    if (part.replicates() != all.replicates()) {
      origin.fail(
          fmt::format("this shard does not match {}: run.replicates is {} there and {} here",
                      shards.front().folder(), all.replicates(), part.replicates()));
    }
    if (!all.absorb(part)) origin.fail("this shard's results do not fit the others'");
  }
  all.cell_updates = all.total_cell_updates();
  all.seconds = all.total_seconds;
  return all;
}

/// Those that the scenario names, and those that other points of a sweep did.
std::vector<InputFile> kept_inputs(const StoredWork& work, const Scenario& scenario) {
  std::vector<InputFile> files = scenario.input_files;
  std::error_code missing;
  for (const auto& entry : std::filesystem::directory_iterator(
           std::filesystem::path(work.folder()) / "inputs", missing)) {
    const std::string name = entry.path().filename().string();
    if (name.starts_with("varied-"))
      files.push_back({"", entry.path().string(), "inputs/" + name,
                       read_bytes(entry.path(), kMostInputMebibytes)});
  }
  return files;
}

}  // namespace

StoredWork::StoredWork(const std::string& folder)
    : folder_(folder), checkpoint_(folder, required_manifest(folder)) {}

Scenario StoredWork::scenario() const {
  const std::filesystem::path path = std::filesystem::path(folder_) / "scenario.toml";
  if (!std::filesystem::exists(path))
    Origin{folder_, ""}.fail("the work here is not finished; run it again with --resume");
  Scenario scenario = load_scenario(path);
  Manifest saved = manifest();
  // What a campaign adds to a scenario's settings has a space in its name.
  std::erase_if(saved.settings, [&](const auto& entry) {
    return entry.first.find(' ') != std::string::npos && !scenario.settings.contains(entry.first);
  });
  if (const std::string difference = difference_between(saved, {scenario.settings, {}, {}});
      !difference.empty()) {
    Origin{path.string(), ""}.fail("this is not the scenario of the stored results: " + difference);
  }
  return scenario;
}

Results StoredWork::results(std::uint64_t point) const {
  std::optional<Results> results = checkpoint_.load(point);
  const Shard& shard = manifest().shard;
  bool finished = results.has_value();
  for (kernels::u32 p = 0; finished && p < results->policies.size(); ++p) {
    for (kernels::u32 r = 0; r < results->replicates(); ++r) {
      finished = finished && (results->has({p, r}) ||
                              shard.owner(point, results->policies.size(), {p, r}) != shard.index);
    }
  }
  if (!finished)
    Origin{folder_, ""}.fail("the work here is not finished; run it again with --resume");
  return std::move(*results);
}

SweepProgress StoredWork::sweep() const {
  SweepProgress progress(manifest());
  for (std::uint64_t point = 0; point < manifest().points(); ++point)
    progress.add(point, results(point));
  return progress;
}

Results StoredWork::finished_run(const Scenario& scenario) const {
  Results all = results(0);
  require_fit(scenario, all);
  add_baselines(scenario, all);
  return all;
}

Report StoredWork::report(Extent extent) const {
  if (manifest().shard.count > 1)
    Origin{folder_, ""}.fail("this is a shard; join all of them with `epigrid merge`");
  const Scenario stored = scenario();
  return manifest().axes.empty() ? run_report(stored, finished_run(stored), extent)
                                 : sweep_report(stored, manifest(), sweep().rows, extent);
}

void merge_shards(const std::vector<std::string>& folders, const FolderOptions& options,
                  const Observer& observer) {
  std::deque<StoredWork> shards;
  for (const std::string& folder : folders) {
    if (std::error_code missing; std::filesystem::equivalent(folder, options.out, missing)) {
      Origin{"--out " + options.out, ""}.fail(
          "this is one of the shards; merge into another folder");
    }
    shards.emplace_back(folder);
  }
  check_shards(shards);
  Manifest manifest = shards.front().manifest();
  manifest.shard = {};
  const Scenario scenario = shards.front().scenario();
  const std::vector<InputFile> inputs = kept_inputs(shards.front(), scenario);
  // Everything is read once before anything is written.
  Results results = joined(shards, 0);
  SweepProgress progress(manifest);
  if (manifest.axes.empty()) require_fit(scenario, results);
  for (std::uint64_t point = 0; point < manifest.points() && !manifest.axes.empty(); ++point)
    progress.add(point, joined(shards, point));

  const std::unique_ptr<OutputFolder> folder = open_folder(options, manifest, inputs);
  Checkpoint checkpoint(options.out, manifest);
  for (const StoredWork& shard : shards) shard.checkpoint().copy_snapshots_to(checkpoint);
  for (std::uint64_t point = 0; point < manifest.points(); ++point)
    checkpoint.save(point, point == 0 ? results : joined(shards, point));
  Publication publication{*folder, scenario, inputs, scenario.warnings, options.with_report};
  if (manifest.axes.empty()) {
    add_baselines(scenario, results);
    observer.run_done(scenario, results);
    publication.run(results, checkpoint);
  } else {
    observer.sweep_done(manifest, progress);
    publication.sweep(manifest, progress);
  }
}

void rebuild_report(const std::string& folder) {
  const StoredWork work(folder);
  OutputFolder output(folder);
  output.require_replaceable(std::vector<std::string>{"report.html", "figures/"});
  stage_report(output, work.report(Extent::kWhole));
  output.publish(OutputFolder::Earlier::kKeep);
}

}  // namespace epigrid::host
