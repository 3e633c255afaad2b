// A batch's results on their way to the study.
#pragma once

#include "kernels/backend.hpp"
#include "kernels/cuda/runtime.cuh"
#include "kernels/cuda/worker_thread.hpp"
#include "kernels/parallel.hpp"

namespace epigrid::kernels::gpu {

/// The host threads that one device's batches take turns with.
struct HostThreads {
  int count;
  WorkerThread first{};  ///< It leads the others.
};

/// Records are made and given to the hook on threads of their own, so that the one that feeds
/// the device can start the next batch at once.
class HandOver {
 public:
  HandOver(HostThreads& threads, u32 capacity, u64 series_length)
      : threads_(threads), outcomes_(capacity), series_(series_length * capacity) {}
  ~HandOver() {
    if (running_.valid()) running_.wait();
  }
  HandOver(const HandOver&) = delete;
  HandOver& operator=(const HandOver&) = delete;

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
  void start(std::span<const Job> jobs, const Hooks& hooks) {
    running_ = threads_.first.submit([this, jobs, &hooks] {
      const Plan& plan = *jobs.front().plan;
      parallel_for(jobs.size(), threads_.count, [&](u64 i, int /*thread*/) {
        const u64* row = series_.data() + i * plan.series_length();
        Record record{jobs[i], outcomes_.data()[i], {row, row + plan.series_length()}};
        record.hold_last_state(plan);
        hooks.on_record(record);
      });
    });
  }

  /// Waits for what was started, and throws what that threw.
  void finish() {
    if (running_.valid()) running_.get();
  }

 private:
  HostThreads& threads_;
  PinnedArray<Outcome> outcomes_;
  PinnedArray<u64> series_;
  std::future<void> running_;
};

}  // namespace epigrid::kernels::gpu
