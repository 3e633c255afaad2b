#include "host/campaign/conduct.hpp"

#include <fmt/core.h>

#include <cmath>

namespace epigrid::host {
namespace {

void announce(const Campaign& campaign, const BackendChoice& choice, const Team* team,
              const Observer& observer) {
  const Ensemble ensemble(campaign.first(), choice, HUGE_VAL, Detail::kOutcomes);
  const ChosenBackend& chosen = ensemble.chosen();
  if (!chosen.why_no_gpu.empty()) observer.note("No GPU is used, as " + chosen.why_no_gpu);
  observer.note(
      fmt::format("Running on {}{}", chosen.describe(),
                  team != nullptr ? fmt::format(", as the first of {} ranks", team->size()) : ""));
}

/// Runs a point's jobs that are left. `changed` says whether the checkpoint then needs saving.
Results complete_point(const Campaign& campaign, const Scenario& scenario,
                       const BackendChoice& choice, Supervision& supervision, bool& changed) {
  const Ensemble ensemble(scenario, choice, HUGE_VAL, campaign.detail());
  Results results = stored_results(*supervision.checkpoint, supervision.point, ensemble);
  const std::vector<kernels::Job> jobs =
      ensemble.jobs_left(results, campaign.manifest().shard, supervision.point);
  changed = !jobs.empty() || campaign.manifest().shard.count > 1;
  if (!jobs.empty()) ensemble.run(jobs, results, supervision);
  return results;
}

}  // namespace

std::unique_ptr<OutputFolder> open_folder(const FolderOptions& options, const Manifest& manifest,
                                          const std::vector<InputFile>& input_files) {
  auto folder = std::make_unique<OutputFolder>(options.out);
  const std::vector<std::string> names = result_names(input_files);
  const std::optional<Manifest> saved =
      options.resume ? Checkpoint::manifest_in(options.out) : std::nullopt;
  if (saved) {
    std::string difference = difference_between(*saved, manifest);
    if (difference.empty() && saved->shard != manifest.shard) {
      difference = fmt::format("--shard was {}/{}, and is now {}/{}", saved->shard.index,
                               saved->shard.count, manifest.shard.index, manifest.shard.count);
    }
    if (!difference.empty()) {
      Origin{options.out, ""}.fail(fmt::format(
          "cannot resume, because {}; undo that, or choose another folder", difference));
    }
  } else if (!options.force) {
    // A kill can leave a checkpoint folder that holds nothing yet.
    remove_drafts(folder->path() / kCheckpointFolder);
    folder->require_free(
        names, options.resume
                   ? "add --force to replace them, as there is no checkpoint to resume from"
                   : "add --resume to go on with them, or --force to replace them");
  }
  folder->require_replaceable(names);
  if (!saved) Checkpoint::begin(options.out, manifest);
  Checkpoint(options.out, manifest).gather();
  return folder;
}

Results conduct(Campaign& campaign, BackendChoice choice, const FolderOptions& options,
                Supervision supervision, const Observer& observer, Team* team) {
  const bool leads = team == nullptr || team->rank() == 0;
  const auto together = [&](const std::function<void()>& step) {
    team != nullptr ? in_step(*team, step) : step();
  };
  if (team != nullptr) choice = choice_for_rank(choice, *team);
  std::vector<std::string> warnings;
  std::unique_ptr<OutputFolder> folder;
  together([&] { warnings = campaign.validate(choice); });
  const Manifest& manifest = campaign.manifest();
  together([&] {
    if (!leads) {
      // The leader speaks of the scenario, but each rank has a GPU of its own.
      for (const std::string& warning : campaign.backend_warnings())
        observer.warn({fmt::format("rank {}: {}", team->rank(), warning)});
      return;
    }
    folder = open_folder(options, manifest, campaign.input_files());
    observer.warn(warnings);
    announce(campaign, choice, team, observer);
  });

  Results work;
  if (team != nullptr) {
    const auto start = std::chrono::steady_clock::now();
    work.cell_updates = work_as_team(*team, campaign, choice, options.out, supervision);
    work.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    if (!leads) return work;
  }
  // After a team's work nothing is left to run, and what follows only collects.
  Checkpoint checkpoint(options.out, manifest);
  checkpoint.gather();
  supervision.checkpoint = &checkpoint;
  const bool is_shard = manifest.shard.count > 1;
  Publication publication{*folder, campaign.first(), campaign.input_files(), warnings,
                          options.with_report};
  bool changed = false;
  const auto keep = [&](const Results& results) {
    if (changed) return checkpoint.save(supervision.point, results);
    // A kill may have come between saving these results and dropping what they outdate.
    checkpoint.drop_midways(supervision.point,
                            checkpoint.outdated_midways(supervision.point, results));
  };

  if (!campaign.is_sweep() && !is_shard) {
    Results results = complete_point(campaign, campaign.first(), choice, supervision, changed);
    work.cell_updates = results.cell_updates += work.cell_updates;
    work.seconds = results.seconds += work.seconds;
    add_baselines(campaign.first(), results);
    observer.run_done(campaign.first(), results);
    keep(results);
    publication.run(results, checkpoint);
    return work;
  }
  if (const ProgressCallback on_progress = supervision.on_progress) {
    supervision.on_progress = [&, on_progress](double done) {
      on_progress((static_cast<double>(supervision.point) + done) /
                  static_cast<double>(manifest.points()));
    };
  }
  SweepProgress progress(manifest, is_shard ? "" : options.out);
  for (supervision.point = 0; supervision.point < manifest.points(); ++supervision.point) {
    const Results results =
        complete_point(campaign, *campaign.at(supervision.point), choice, supervision, changed);
    keep(results);
    if (!is_shard) progress.add(supervision.point, results);
    work.cell_updates += results.cell_updates;
    work.seconds += results.seconds;
  }
  if (is_shard) {
    publication.shard();
    return work;
  }
  progress.work.cell_updates = work.cell_updates;
  progress.work.seconds = work.seconds;
  observer.sweep_done(manifest, progress);
  publication.sweep(manifest, progress);
  return work;
}

}  // namespace epigrid::host
