#include "host/studies/ranks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <thread>
#include <utility>

namespace epigrid::host {
namespace {

/// One point's ensemble, and the jobs that were left when the team began.
struct OpenPoint {
  OpenPoint(const Design& design, const BackendChoice& choice, const Checkpoint& checkpoint,
            std::uint64_t at)
      : index(at),
        scenario(design.at(at)),
        ensemble(*scenario, choice, HUGE_VAL, design.detail()),
        jobs(ensemble.jobs_left(stored_results(checkpoint, at, ensemble), design.manifest().shard,
                                at)) {}

  std::uint64_t index;
  std::shared_ptr<const Scenario> scenario;
  Ensemble ensemble;
  std::vector<kernels::Job> jobs;
};

}  // namespace

int launched_ranks() {
  // Open MPI, MPICH and Slurm with PMI, and Slurm with PMIx. They are read before any thread
  // starts.
  // NOLINTNEXTLINE(concurrency-mt-unsafe)
  const auto read = [](const char* name) { return std::getenv(name); };
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE",
                           read("PMIX_RANK") != nullptr ? "SLURM_STEP_NUM_TASKS" : "PMI_SIZE"}) {
    if (const char* value = read(name)) return std::atoi(value);
  }
  return 1;
}

void in_step(Communicator& communicator, const std::function<void()>& step) {
  std::exception_ptr failure;
  try {
    step();
  } catch (...) {
    failure = std::current_exception();
  }
  if (communicator.sum(failure ? 1 : 0) == 0) return;
  // Ranks often fail alike, and then only the leader says why.
  const bool leader_failed = communicator.sum(failure && communicator.rank() == 0 ? 1 : 0) != 0;
  if (failure && (communicator.rank() == 0 || !leader_failed)) std::rethrow_exception(failure);
  throw OtherRankFailed();
}

BackendChoice choice_for_rank(BackendChoice choice, const Communicator& communicator) {
  const int cores = thread_count({});
  if (choice.threads == 0 && cores >= static_cast<int>(std::thread::hardware_concurrency()))
    choice.threads = std::max(cores / communicator.local_size(), 1);
  choice.gpu_turn = communicator.local_rank();
  return choice;
}

Results stored_results(const Checkpoint& checkpoint, std::uint64_t point,
                       const Ensemble& ensemble) {
  std::optional<Results> stored = checkpoint.load(point);
  if (!stored) return ensemble.blank();
  const RunSettings& run = *ensemble.scenario().run;
  if (stored->policies.size() != ensemble.plan().policies.size() ||
      std::any_of(stored->policies.begin(), stored->policies.end(),
                  [&](const PolicyResults& policy) {
                    return policy.series.size() != ensemble.plan().series_length();
                  })) {
    throw InputError("the checkpoint does not fit the scenario; add --force to start again");
  }
  const std::uint32_t before = stored->replicates();
  if (!stored->resize(run.replicates)) {
    run.replicates_origin.fail(
        fmt::format("the saved run has {} replicates, and resuming cannot lower that to {}; add "
                    "--replicates {}",
                    before, run.replicates, before));
  }
  return std::move(*stored);
}

std::uint64_t work_as_ranks(Communicator& communicator, const Design& design,
                            const BackendChoice& choice, const std::filesystem::path& out,
                            Supervision supervision) {
  Checkpoint checkpoint(out, design.manifest(), communicator.rank());
  const std::uint64_t points = design.manifest().points();
  const ProgressCallback on_progress = std::exchange(supervision.on_progress, {});
  supervision.checkpoint = &checkpoint;

  // Tasks shrink as the work runs out, so that ranks end together without asking often.
  std::uint64_t next_point = 0;
  std::uint64_t next_job = 0;
  std::uint64_t jobs_here = 0;
  const auto deal = [&]() -> std::optional<Task> {
    while (next_job == jobs_here) {
      if (next_point == points) return std::nullopt;
      // Counting jobs needs no GPU, and this rank's is busy.
      jobs_here = OpenPoint(design, {"cpu"}, checkpoint, next_point++).jobs.size();
      next_job = 0;
    }
    const std::uint64_t left = (points - next_point + 1) * jobs_here - next_job;
    if (on_progress)
      on_progress(1 - static_cast<double>(left) / static_cast<double>(points * jobs_here));
    const std::uint64_t count = std::max<std::uint64_t>(left / 4 / communicator.size(), 1);
    const std::uint64_t first = std::exchange(next_job, std::min(next_job + count, jobs_here));
    return Task{next_point - 1, first, next_job};
  };

  std::optional<OpenPoint> open;
  Results own;
  std::uint64_t updates = 0;
  const auto close = [&] {
    if (!open) return;
    checkpoint.save(open->index, own);
    updates += own.cell_updates;
    open.reset();
  };
  const auto work = [&](const Task& task) {
    if (!open || open->index != task[0]) {
      close();
      own = open.emplace(design, choice, checkpoint, task[0]).ensemble.blank();
      supervision.point = task[0];
    }
    open->ensemble.run(std::span(open->jobs).subspan(task[1], task[2] - task[1]), own, supervision);
  };
  in_step(communicator, [&] {
    if (!Checkpoint::manifest_in(out))
      throw InputError(out.string() +
                       ": not every rank sees this folder; it must be on a shared file system");
  });
  in_step(communicator, [&] {
    try {
      communicator.share(deal, work);
    } catch (const kernels::Stopped&) {
      close();
      throw;
    }
    close();
  });
  return communicator.sum(updates);
}

}  // namespace epigrid::host
