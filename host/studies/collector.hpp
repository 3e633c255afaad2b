// The workload of an ensemble: it folds each record into the results as it arrives, and lets it go.
#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>

#include "host/studies/ensemble.hpp"

namespace epigrid::host {

class Collector final : public kernels::Workload {
 public:
  Collector(const Ensemble& ensemble, std::span<const kernels::Job> jobs, Results& results,
            Supervision& supervision);

  /// Runs the jobs, and saves at the supervision's intervals meanwhile.
  void run();

  kernels::u64 job_count() const override { return jobs_.size(); }
  kernels::Job job(kernels::u64 index) const override { return jobs_[index]; }
  void advanced(kernels::u64 steps) override;
  void snapshot(const kernels::Job& job, std::size_t number,
                const kernels::Planes& lattice) override;
  void finished(const kernels::Record& record) override;

  kernels::u64 save_requests() const override;
  void save_state(const kernels::JobState& state) override;
  bool has_state(const kernels::Job& job) const override;
  void load_state(const kernels::JobState& state) override;
  bool stopping() const override { return save_failed_ || asked_to_stop(); }

 private:
  using Clock = std::chrono::steady_clock;

  bool asked_to_stop() const { return supervision_.stop != nullptr && *supervision_.stop; }
  void count_time();
  void save_results();
  void keep_saving(const std::stop_token& over);

  const Ensemble& ensemble_;
  std::span<const kernels::Job> jobs_;
  Results& results_;
  Supervision& supervision_;
  std::vector<std::mutex> policy_locks_;
  std::vector<Film> films_;  ///< Of replicate 0 while it runs. Only its own thread touches one.
  std::mutex progress_lock_;
  kernels::u64 steps_reported_ = 0;
  std::atomic<kernels::u64> steps_computed_{0};
  std::atomic<kernels::u64> steps_resumed_{0};  ///< The part of those that an earlier run did.
  std::atomic<kernels::u64> ticks_{0};
  std::atomic<bool> save_failed_{false};
  std::exception_ptr save_failure_;
  Clock::time_point counted_until_ = Clock::now();
};

}  // namespace epigrid::host
