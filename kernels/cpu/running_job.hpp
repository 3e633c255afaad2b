// One job on a CPU lattice of either kind.
#pragma once

#include <algorithm>
#include <utility>

#include "kernels/hooks.hpp"
#include "kernels/sequence.hpp"

namespace epigrid::kernels {

/// A job from its first or its saved state to its record.
template <class Lattice>
class RunningJob {
 public:
  /// Starts a job. `more` goes to the lattice's `begin`.
  template <class... More>
  RunningJob(const Job& job, Lattice& lattice, const Hooks& hooks, More... more)
      : job_(job),
        plan_(*job.plan),
        lattice_(lattice),
        hooks_(hooks),
        record_(lattice.kept_record()),
        // Small lattices report in batches, so that threads do not queue for the progress counter.
        report_every_(divide_up(u64{1} << (plan_.counts ? 20 : 24), plan_.geometry.cells())) {
    record_.clear_for(job, hooks.needs_every_row);
    lattice.begin(job, record_, more...);
    if (hooks.resumes(job)) {
      lattice.prepare_to_resume(job);
      hooks.states->load(job, state());
      lattice.resume();
      finish_step(lattice);
    } else {
      job.start != nullptr ? lattice.start_from(*job.start) : lattice.make_initial_state();
      run_step(lattice, 0);
    }
    snapshot_ =
        std::ranges::lower_bound(plan_.snapshot_steps, job.takes_snapshots ? steps() : kNever);
  }

  u32 steps() const { return record_.outcome.steps; }

  /// Hands over what is due of the present state, and returns whether the job is done with.
  bool hand_over() {
    const std::vector<u32>& snapshots = plan_.snapshot_steps;
    const bool over = lattice_.over();
    for (; snapshot_ != snapshots.end() && (over || *snapshot_ == steps()); ++snapshot_)
      hooks_.on_snapshot(job_, snapshot_ - snapshots.begin(), lattice_.planes());
    if (!over) {
      if (steps() == hooks_.step_range.pause_step) save();
      return steps() == hooks_.step_range.pause_step;
    }
    lattice_.store_arrivals();
    lattice_.complete_record();
    record_.fill_after_early_stop(job_, hooks_.needs_every_row);
    hooks_.report(plan_.schedule.steps - reported_);
    hooks_.on_record(record_);
    return true;
  }

  void step() {
    run_step(lattice_, steps() + 1);
    if (steps() - reported_ >= report_every_)
      hooks_.report(steps() - std::exchange(reported_, steps()));
  }

  void save() {
    lattice_.store_arrivals();
    hooks_.states->save(job_, state());
  }

 private:
  JobState state() { return {record_, lattice_.planes(), lattice_.extra()}; }

  const Job& job_;
  const Plan& plan_;
  Lattice& lattice_;
  const Hooks& hooks_;
  Record& record_;
  u64 report_every_;
  u32 reported_ = 0;
  std::vector<u32>::const_iterator snapshot_;
};

/// Runs one job by itself, until it is over or pauses. Throws Stopped if the run is asked to stop.
template <class Lattice, class... More>
void run_alone(const Job& job, Lattice& lattice, const Hooks& hooks, SaveWatch& watch,
               More... more) {
  for (RunningJob running(job, lattice, hooks, more...); !running.hand_over(); running.step()) {
    if (!watch.attend([&] { running.save(); })) throw Stopped();
  }
}

}  // namespace epigrid::kernels
