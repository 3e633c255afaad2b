#include "host/studies/run_in_folder.hpp"

#include <fmt/core.h>

#include <cmath>

namespace epigrid::host {
namespace {

void announce(const Design& design, const BackendChoice& choice, const Communicator* communicator,
              const Observer& observer) {
  const Ensemble ensemble(design.first(), choice, HUGE_VAL, Detail::kOutcomes);
  const ChosenBackend& chosen = ensemble.chosen();
  if (!chosen.why_no_gpu.empty()) observer.note("No GPU is used, as " + chosen.why_no_gpu);
  observer.note(fmt::format("Running on {}{}", chosen.describe(),
                            communicator != nullptr
                                ? fmt::format(", as the first of {} ranks", communicator->size())
                                : ""));
}

/// Runs a point's jobs that are left. `changed` says whether the checkpoint then needs saving.
Results complete_point(const Design& design, const Scenario& scenario, const BackendChoice& choice,
                       Supervision& supervision, bool& changed) {
  const Ensemble ensemble(scenario, choice, HUGE_VAL, design.detail());
  Results results = stored_results(*supervision.checkpoint, supervision.point, ensemble);
  const std::vector<kernels::Job> jobs =
      ensemble.jobs_left(results, design.manifest().shard, supervision.point);
  changed = !jobs.empty() || design.manifest().shard.count > 1;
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

Results run_in_folder(Design& design, BackendChoice choice, const FolderOptions& options,
                      Supervision supervision, const Observer& observer,
                      Communicator* communicator) {
  const bool leads = communicator == nullptr || communicator->rank() == 0;
  const auto together = [&](const std::function<void()>& step) {
    communicator != nullptr ? in_step(*communicator, step) : step();
  };
  if (communicator != nullptr) choice = choice_for_rank(choice, *communicator);
  std::vector<std::string> warnings;
  std::unique_ptr<OutputFolder> folder;
  together([&] { warnings = design.validate(choice); });
  const Manifest& manifest = design.manifest();
  together([&] {
    if (!leads) {
      // The leader speaks of the scenario, but each rank has a GPU of its own.
      for (const std::string& warning : design.backend_warnings())
        observer.warn({fmt::format("rank {}: {}", communicator->rank(), warning)});
      return;
    }
    folder = open_folder(options, manifest, design.input_files());
    observer.warn(warnings);
    announce(design, choice, communicator, observer);
  });

  Results work;
  if (communicator != nullptr) {
    const auto start = std::chrono::steady_clock::now();
    work.cell_updates = work_as_ranks(*communicator, design, choice, options.out, supervision);
    work.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    if (!leads) return work;
  }
  // After a team's work nothing is left to run, and what follows only collects.
  Checkpoint checkpoint(options.out, manifest);
  checkpoint.gather();
  supervision.checkpoint = &checkpoint;
  const bool is_shard = manifest.shard.count > 1;
  Publication publication{*folder, design.first(), design.input_files(), warnings,
                          options.with_report};
  bool changed = false;
  const auto keep = [&](const Results& results) {
    if (changed) return checkpoint.save(supervision.point, results);
    // A kill may have come between saving these results and dropping what they outdate.
    checkpoint.drop_states(supervision.point,
                           checkpoint.outdated_states(supervision.point, results));
  };

  if (!design.is_sweep() && !is_shard) {
    Results results = complete_point(design, design.first(), choice, supervision, changed);
    work.cell_updates = results.cell_updates += work.cell_updates;
    work.seconds = results.seconds += work.seconds;
    add_baselines(design.first(), results);
    observer.run_done(design.first(), results);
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
        complete_point(design, *design.at(supervision.point), choice, supervision, changed);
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
