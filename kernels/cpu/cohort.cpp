#include "kernels/cpu/cohort.hpp"

#include <algorithm>
#include <list>
#include <numeric>

#include "kernels/cpu/running_job.hpp"

namespace epigrid::kernels {

Cohorts::Cohorts(std::span<const Job> jobs, u32 max_in_one) : jobs_(jobs), order_(jobs.size()) {
  std::iota(order_.begin(), order_.end(), 0);
  const auto stream_of = [&](u32 i) { return std::pair(jobs[i].plan->seed, jobs[i].replicate); };
  if (max_in_one > 1)
    std::ranges::sort(order_, {}, [&](u32 i) { return std::pair(stream_of(i), i); });
  for (u32 first = 0, end = 0; first < order_.size(); first = end) {
    while (end < std::min<std::size_t>(first + max_in_one, order_.size()) &&
           stream_of(order_[end]) == stream_of(order_[first]))
      ++end;
    runs_.emplace_back(first, end - first);
  }
  std::ranges::sort(runs_, {}, [&](const auto& run) { return order_[run.first]; });
}

CpuLattice& CohortRunner::lattice_for(const Job& job, std::size_t index) {
  lattices_.resize(std::max(lattices_.size(), index + 1));
  std::unique_ptr<CpuLattice>& lattice = lattices_[index];
  if (!lattice || !lattice->suits(job)) {
    lattice.reset();  // First, so that the two are never in memory together.
    lattice = std::make_unique<CpuLattice>(job, target_, options_);
  }
  return *lattice;
}

void CohortRunner::forget_plans() {
  for (const std::unique_ptr<CpuLattice>& lattice : lattices_) {
    if (lattice) lattice->forget_plan();
  }
}

void CohortRunner::run(Cohort cohort, const Hooks& hooks) {
  SaveWatch watch(hooks);
  if (cohort.members.size() == 1) {
    const Job& job = cohort.all[cohort.members.front()];
    return run_alone(job, lattice_for(job, 0), hooks, watch, nullptr);
  }
  if (!shared_) shared_.emplace(Chunking(cohort.all.front().plan->geometry, options_.chunk_words));
  SharedDraws* const shared = &*shared_;
  shared->forget();
  using Running = RunningJob<CpuLattice>;
  std::list<Running> running;
  u32 step = kNever;  // Of those that are furthest behind, as jobs that were resumed may differ.
  for (const u32 member : cohort.members) {
    const Job& job = cohort.all[member];
    Running& begun = running.emplace_back(job, lattice_for(job, running.size()), hooks, shared);
    if (begun.hand_over()) {
      running.pop_back();
    } else {
      step = std::min(step, begun.steps());
    }
  }
  for (; !running.empty(); ++step) {
    if (!watch.attend([&] { std::ranges::for_each(running, &Running::save); })) throw Stopped();
    for (auto job = running.begin(); job != running.end();) {
      const bool is_due = job->steps() == step;
      if (is_due) job->step();
      job = is_due && job->hand_over() ? running.erase(job) : std::next(job);
    }
  }
}

}  // namespace epigrid::kernels
