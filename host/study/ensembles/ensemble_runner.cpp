#include "host/study/ensembles/ensemble_runner.hpp"

#include <fmt/format.h>

#include <chrono>
#include <utility>

#include "host/ensemble/round.hpp"

namespace epigrid::host {
namespace {

using Clock = std::chrono::steady_clock;

/// Returns the stored results of a point, resized to its replicates.
std::optional<Results> stored_results(const SavedResults& saved, const Point& point,
                                      const Design& design, bool& resized) {
  std::optional<Results> stored = saved.load(point.index);
  if (!stored) return {};
  if (!point.fits(*stored))
    throw InputError("the checkpoint does not fit the scenario; add --force to start again");
  for (PolicyResults& policy : stored->policies) {
    if (policy.flows.empty() && point.flows_length() != 0)
      policy.flows = DistributionSeries(flows_shape(*point.plan));
  }
  const std::uint32_t before = stored->replicates();
  if (!stored->resize(point.replicates)) {
    design.scenario_at(point.index)
        .run->replicates_origin.fail(fmt::format(
            "the saved run has {} replicates, and resuming cannot lower that to {}; add "
            "--replicates {}",
            before, point.replicates, before));
  }
  resized = before != point.replicates;
  stored->traits = point.traits;
  stored->measures = point.measures();
  return stored;
}

/// Returns the shard's jobs that the results lack. Policies take turns: threads then seldom wait
/// for one lock, and progress is even.
std::vector<kernels::JobId> jobs_left(const Point& point, const Results& results,
                                      const Shard& shard) {
  std::vector<kernels::JobId> jobs;
  for (kernels::JobId job{point.index}; job.replicate < point.replicates; ++job.replicate) {
    for (job.policy = 0; job.policy < point.policy_names.size(); ++job.policy) {
      if (!results.has(job) && shard.owns(job, point.policy_names.size())) jobs.push_back(job);
    }
  }
  return jobs;
}

class EnsembleRunner {
 public:
  EnsembleRunner(Design& design, Engine& engine, const RunControl& control,
                 const EnsembleSinks& sinks)
      : design_(design), engine_(engine), control_(control), sinks_(sinks) {}

  /// Runs the jobs between the task's two shares of the work.
  void run(const Task& task) {
    const std::uint64_t end = kernels::divide_up(task[1], kSharesInPoint);
    for (std::uint64_t first = task[0] / kSharesInPoint; first < end;
         first += design_.round_size()) {
      if (stopping()) throw kernels::Stopped();
      const std::uint64_t last = std::min(first + design_.round_size(), end);
      if (!round_ || !round_->is_of(first, last)) open(first, last);
      run_jobs(round_->jobs(task[0], task[1]), first, last);
    }
  }

  /// Stops the work because another rank has failed. Any thread may call it.
  void halt() { halted_ = true; }
  bool is_asked_to_stop() const { return control_.stop != nullptr && *control_.stop; }

  void visit_growing(const Saver::Visit& visit) {
    const std::lock_guard lock(round_mutex_);
    if (!round_) return;
    round_->visit_growing([&](std::uint32_t point, Results& results, bool /*changed*/) {
      credit(results);
      visit(point, results);
    });
  }

  Work finish() {
    if (round_) round_->close();
    std::tie(work_.backend, work_.hardware) = engine_.backend_and_hardware();
    work_.cell_updates = cell_updates_;
    if (sinks_.saver != nullptr) work_.cell_updates -= sinks_.saver->states().cell_updates_loaded();
    return work_;
  }

 private:
  bool stopping() const {
    return is_asked_to_stop() || halted_ || (sinks_.saver != nullptr && sinks_.saver->has_failed());
  }

  void open(std::uint32_t first, std::uint32_t end) {
    const std::lock_guard lock(round_mutex_);
    if (round_) round_->close();
    round_.emplace(first, end, [this](auto&&... news) { finished(news...); });
    const Saver* const saver = sinks_.saver;
    for (Point& point : design_.points(first, end)) {
      bool changed = true;
      std::optional<Results> stored;
      if (saver != nullptr) stored = stored_results(saver->results(), point, design_, changed);
      const bool is_new = !stored;
      Results results = is_new ? point.blank_results() : std::move(*stored);
      std::vector<kernels::JobId> jobs = jobs_left(point, results, design_.manifest().shard);
      if (sinks_.ranks != nullptr && !is_new) results = point.blank_results();
      // New results with jobs to come are not worth saving until one of those is done.
      changed = changed && jobs.empty() && sinks_.ranks == nullptr;
      round_->add(std::move(point), std::move(results), std::move(jobs), changed);
    }
  }

  /// Folds finished jobs into the round. `finished` is the one record, or all the records as they
  /// were gathered.
  template <class Finished>
  void take(std::span<const kernels::Record> records, const Finished& finished) {
    Animation animation;
    for (const kernels::Record& record : records) {
      cell_updates_ += record.outcome.steps * round_->cells_at(record.job.point);
      if (record.job.replicate == 0 && design_.recorder() != nullptr)
        animation = std::move(design_.recorder()->animation_of(record.job.policy));
    }
    round_->fold(finished, std::move(animation));
    if (sinks_.saver != nullptr) sinks_.saver->let_catch_up();
  }

  void run_jobs(const std::vector<kernels::Job>& jobs, std::uint64_t first, std::uint64_t end) {
    kernels::Hooks hooks{[this](const kernels::Record& record) { take({&record, 1}, record); }};
    // A forecast's predictions need each replicate's own series.
    if (design_.detail() != Detail::kOutcomes && !design_.first().forecast)
      hooks.on_gathered = [this](const kernels::GatheredJobs& all) { take(all.records, all); };
    hooks.needs_every_row = design_.first().forecast != nullptr;
    std::atomic<std::int64_t> steps_done{0};
    double all_steps = 1e-9;  // A run may have none.
    for (const kernels::Job& job : jobs) all_steps += job.plan->schedule.steps;
    if (control_.on_progress && sinks_.ranks == nullptr) {
      hooks.on_progress = [&](std::int64_t steps) {
        const double part = static_cast<double>(steps_done += steps) / all_steps;
        control_.on_progress((first + part * (end - first)) / design_.manifest().grid.points());
      };
    }
    hooks.on_snapshot = [this](const auto&... shown) { snapshot(shown...); };
    hooks.states = sinks_.saver != nullptr ? &sinks_.saver->states() : nullptr;
    hooks.should_stop = [this] { return stopping(); };
    if (const std::lock_guard lock(work_mutex_); !credited_until_ && !jobs.empty())
      credited_until_ = Clock::now();
    engine_.run(jobs, hooks);
  }

  void snapshot(const kernels::Job& job, std::size_t number, kernels::Planes lattice) {
    const kernels::Plan& plan = *job.plan;
    kernels::Snapshot summed;
    if (plan.model.has_stages() || (plan.counts && plan.model.has_groups())) {
      summed = kernels::shown_lattice(plan, lattice);
      lattice = summed.planes(plan.plane_words());
    }
    const std::uint32_t step = plan.snapshot_steps[number];
    design_.recorder()->show(job.policy, step, lattice);
    if (sinks_.snapshots != nullptr && design_.first().run->snapshots.contains(step))
      sinks_.snapshots->save(job.policy, step, plan.layout(),
                             kernels::shown_planes(plan.layout(), plan.model.first_later_stage),
                             lattice);
  }

  /// Credits a point that is about to be stored with the time that has passed since the last one
  /// was.
  void credit(Results& results) {
    const std::lock_guard lock(work_mutex_);
    std::tie(results.backend, results.hardware) = engine_.backend_and_hardware();
    if (!credited_until_) return;
    const Clock::time_point now = Clock::now();
    const double seconds =
        std::chrono::duration<double>(now - std::exchange(*credited_until_, now)).count();
    results.total_seconds += seconds;
    work_.seconds += seconds;
  }

  void finished(std::uint32_t point, Results& results, bool changed) {
    if (changed) credit(results);
    Saver* const saver = sinks_.saver;
    if (saver != nullptr) saver->take(point, results, changed);
    if (sinks_.result == nullptr) return;
    FinishedPoint summary = sinks_.summarize(point, std::move(results));
    const std::lock_guard lock(work_mutex_);
    early_.try_emplace(point, std::move(summary));
    for (; !early_.empty() && early_.begin()->first == next_point_; ++next_point_) {
      const FinishedPoint next = std::move(early_.extract(early_.begin()).mapped());
      if (saver != nullptr) saver->take_rows(next.partial_rows);
      sinks_.result->add(next);
    }
  }

  Design& design_;
  Engine& engine_;
  const RunControl& control_;
  const EnsembleSinks& sinks_;
  std::mutex round_mutex_;  ///< Keeps the saver out while one round gives way to the next.
  std::optional<Round> round_;
  std::atomic<std::uint64_t> cell_updates_{0};
  std::atomic<bool> halted_{false};
  std::mutex work_mutex_;  ///< Guards the members below.
  Work work_;
  std::optional<Clock::time_point> credited_until_;
  /// The points that finished before an earlier one did.
  std::map<std::uint32_t, FinishedPoint> early_;
  std::uint32_t next_point_ = 0;
};

/// Deals the work to the ranks. Tasks shrink as the work runs out, so that ranks end together
/// without asking often.
void share_out(EnsembleRunner& ensembles, Communicator& ranks, const Design& design,
               const RunControl& control) {
  const Scenario& first = design.first();
  const std::uint64_t all = design.manifest().grid.points() * kSharesInPoint;
  const std::uint64_t one_job =
      kernels::divide_up(kSharesInPoint, first.policies.size() * first.run->replicates);
  std::uint64_t dealt = 0;
  const auto deal = [&]() -> std::optional<Task> {
    if (dealt == all) return std::nullopt;
    if (control.on_progress)
      control.on_progress(static_cast<double>(dealt) / static_cast<double>(all));
    const std::uint64_t begin = dealt;
    dealt = std::min(dealt + std::max((all - dealt) / 4 / ranks.size(), one_job), all);
    return Task{begin, dealt};
  };
  try {
    ranks.share({deal, [&](const Task& task) { ensembles.run(task); }, [&] { ensembles.halt(); }});
  } catch (const kernels::Stopped&) {
    if (ensembles.is_asked_to_stop()) throw;
    throw OtherRankFailed();  // Or this rank's saver has, which then throws the cause instead.
  }
}

}  // namespace

Work run_ensembles(Design& design, Engine& engine, const RunControl& control,
                   const EnsembleSinks& sinks) {
  EnsembleRunner ensembles(design, engine, control, sinks);
  const auto work = [&] {
    if (sinks.ranks != nullptr) return share_out(ensembles, *sinks.ranks, design, control);
    ensembles.run({0, design.manifest().grid.points() * kSharesInPoint});
  };
  if (sinks.saver == nullptr) {
    work();
  } else {
    sinks.saver->during(work, {control.save_seconds, control.stop},
                        [&](const Saver::Visit& visit) { ensembles.visit_growing(visit); });
  }
  return ensembles.finish();
}

}  // namespace epigrid::host
