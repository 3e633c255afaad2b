#include "host/studies/collector.hpp"

#include <utility>

namespace epigrid::host {

using kernels::u64;

Collector::Collector(const Ensemble& ensemble, std::span<const kernels::Job> jobs, Results& results,
                     Supervision& supervision)
    : ensemble_(ensemble),
      jobs_(jobs),
      results_(results),
      supervision_(supervision),
      policy_locks_(results.policies.size()),
      films_(results.policies.size()) {}

void Collector::run() {
  const kernels::Backend& backend = *ensemble_.chosen().backend;
  results_.backend = backend.name();
  results_.hardware = backend.hardware();
  std::exception_ptr failure;
  {
    std::jthread saver;
    if (supervision_.checkpoint != nullptr)
      saver = std::jthread([this](const std::stop_token& over) { keep_saving(over); });
    try {
      backend.run(ensemble_.plan(), *this);
    } catch (...) {
      failure = std::current_exception();
    }
  }
  count_time();
  if (save_failure_) std::rethrow_exception(save_failure_);
  if (failure) {
    // Whatever went wrong, the replicates that finished are good.
    if (supervision_.checkpoint != nullptr && steps_computed_ > 0) save_results();
    std::rethrow_exception(failure);
  }
  results_.cell_updates += (steps_computed_ - steps_resumed_) * results_.cells;
}

void Collector::count_time() {
  const Clock::time_point now = Clock::now();
  const double seconds =
      std::chrono::duration<double>(now - std::exchange(counted_until_, now)).count();
  results_.seconds += seconds;
  results_.total_seconds += seconds;
}

void Collector::keep_saving(const std::stop_token& over) {
  std::mutex unshared;
  std::condition_variable_any wake;
  std::unique_lock lock(unshared);
  const auto interval = std::chrono::duration_cast<Clock::duration>(supervision_.save_every);
  while (!wake.wait_until(lock, over, supervision_.last_saved + interval,
                          [&] { return over.stop_requested(); })) {
    try {
      ++ticks_;
      count_time();
      save_results();
    } catch (...) {
      save_failure_ = std::current_exception();
      save_failed_ = true;
      return;
    }
  }
}

void Collector::save_results() {
  std::vector<std::unique_lock<std::mutex>> locks(policy_locks_.begin(), policy_locks_.end());
  const std::string encoded = encode(results_);
  const std::vector<kernels::Job> outdated =
      supervision_.checkpoint->outdated_states(supervision_.point, results_);
  locks.clear();
  supervision_.checkpoint->save(supervision_.point, encoded, outdated);
  supervision_.last_saved = Clock::now();
}

void Collector::advanced(u64 steps) {
  if (!supervision_.on_progress) return;
  const std::lock_guard lock(progress_lock_);
  steps_reported_ += steps;
  supervision_.on_progress(
      static_cast<double>(steps_reported_) /
      (static_cast<double>(jobs_.size()) * std::max(ensemble_.plan().schedule.steps, 1U)));
}

void Collector::snapshot(const kernels::Job& job, std::size_t number,
                         const kernels::Planes& lattice) {
  const std::uint32_t step = ensemble_.plan().snapshot_steps[number];
  if (job.policy < kMostPoliciesDrawn && ensemble_.recorder()->steps().contains(step))
    films_[job.policy][step] = ensemble_.recorder()->frame_of(lattice);
  if (supervision_.checkpoint != nullptr && ensemble_.scenario().run->snapshots.contains(step)) {
    supervision_.checkpoint->save_snapshot(job.policy, step, ensemble_.plan(), lattice);
  }
}

void Collector::finished(const kernels::Record& record) {
  const auto [p, replicate] = record.job;
  PolicyResults& policy = results_.policies[p];
  steps_computed_ += record.outcome.steps;
  const std::lock_guard lock(policy_locks_[p]);
  policy.outcomes[replicate] = record.outcome;
  policy.done[replicate] = true;
  analysis::CountDistribution::add_each(policy.series, record.series);
  if (replicate == 0) policy.film = std::move(films_[p]);
}

u64 Collector::save_requests() const {
  return supervision_.checkpoint == nullptr ? 0 : ticks_ + (asked_to_stop() ? 1 : 0);
}

bool Collector::has_state(const kernels::Job& job) const {
  return supervision_.checkpoint != nullptr &&
         supervision_.checkpoint->has_state(supervision_.point, job);
}

void Collector::save_state(const kernels::JobState& state) {
  const kernels::Job& job = state.record.job;
  supervision_.checkpoint->save_state(supervision_.point, ensemble_.plan(), state,
                                      job.replicate == 0 ? films_[job.policy] : Film());
}

void Collector::load_state(const kernels::JobState& state) {
  Film film;
  supervision_.checkpoint->load_state(supervision_.point, ensemble_.plan(), state, film);
  if (state.record.job.replicate == 0) films_[state.record.job.policy] = std::move(film);
  steps_resumed_ += state.record.outcome.steps;
}

}  // namespace epigrid::host
