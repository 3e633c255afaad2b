// A batch's results on their way to the workload.
#pragma once

#include <future>
#include <mutex>

#include "kernels/backend.hpp"
#include "kernels/cuda/runtime.cuh"
#include "kernels/parallel.hpp"

namespace epigrid::kernels::gpu {

/// The host threads that one device's batches take turns with.
struct HostThreads {
  int count;
  std::mutex turn{};
};

/// Records are made and given to the workload on threads of their own, so that the one that feeds
/// the device can start the next batch at once.
class HandOver {
 public:
  HandOver(const Plan& plan, Workload& workload, HostThreads& threads, u32 capacity)
      : plan_(plan),
        workload_(workload),
        threads_(threads),
        outcomes_(capacity),
        series_(plan.series_length() * capacity) {}

  // Where results are copied to. Both wait until the last ones have been handed over.
  Outcome* outcomes() {
    finish();
    return outcomes_.data();
  }
  u64* series() {
    finish();
    return series_.data();
  }

  /// For the jobs whose results have arrived.
  void start(std::vector<Job> jobs) {
    running_ = std::async(std::launch::async, [this, jobs = std::move(jobs)] {
      const std::lock_guard lock(threads_.turn);
      parallel_for(jobs.size(), threads_.count, [&](u64 i, int /*thread*/) {
        const u64* row = series_.data() + i * plan_.series_length();
        Record record{jobs[i], outcomes_.data()[i], {row, row + plan_.series_length()}};
        record.hold_last_state(plan_);
        workload_.finished(record);
      });
    });
  }

  /// Waits for what was started, and throws what that threw.
  void finish() {
    if (running_.valid()) running_.get();
  }

 private:
  const Plan& plan_;
  Workload& workload_;
  HostThreads& threads_;
  PinnedArray<Outcome> outcomes_;
  PinnedArray<u64> series_;
  std::future<void> running_;  ///< Last, as its destructor waits for the thread that uses the rest.
};

}  // namespace epigrid::kernels::gpu
