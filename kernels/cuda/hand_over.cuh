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
  HandOver(HostThreads& threads, u32 capacity, u64 record_length, u64 arrival_words)
      : threads_(threads),
        outcomes_(capacity),
        records_(record_length * capacity),
        arrivals_(arrival_words * capacity) {}
  ~HandOver() {
    if (running_.valid()) running_.wait();
  }
  HandOver(const HandOver&) = delete;
  HandOver& operator=(const HandOver&) = delete;

  // Where results are copied to. These wait until the last ones have been handed over.
  Outcome* outcomes() {
    finish();
    return outcomes_.data();
  }
  u64* records() {
    finish();
    return records_.data();
  }
  u32* arrivals() {
    finish();
    return arrivals_.data();
  }

  /// Fills in the lists of a blank record from those that were copied to a place.
  void unpack(u64 place, const Plan& plan, Record& record) const {
    const u64* next = records_.data() + place * record_length(plan);
    for (std::vector<u64>* list : {&record.series, &record.flows, &record.tallies}) {
      std::copy_n(next, list->size(), list->begin());
      next += list->size();
    }
    std::vector<u32>& words = record.arrivals.words;
    std::copy_n(arrivals_.data() + place * words.size(), words.size(), words.begin());
  }
  /// The reverse. Any thread may call it, once `finish` has returned.
  void pack(u64 place, const Plan& plan, const Record& record) {
    outcomes_.data()[place] = record.outcome;
    u64* next = records_.data() + place * record_length(plan);
    for (const std::vector<u64>* list : {&record.series, &record.flows, &record.tallies})
      next = std::copy(list->begin(), list->end(), next);
    const std::vector<u32>& words = record.arrivals.words;
    std::copy(words.begin(), words.end(), arrivals_.data() + place * words.size());
  }
  int thread_count() const { return threads_.count; }

  /// For the jobs whose results have arrived.
  void start(std::span<const Job> jobs, const Hooks& hooks) {
    running_ = threads_.first.submit([this, jobs, &hooks] {
      const Plan& plan = *jobs.front().plan;
      parallel_for(jobs.size(), threads_.count, [&](u64 i, int /*thread*/) {
        Record record = Record::blank(jobs[i]);
        record.outcome = outcomes_.data()[i];
        unpack(i, plan, record);
        record.hold_last_state(jobs[i]);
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
  PinnedArray<u64> records_;
  PinnedArray<u32> arrivals_;
  std::future<void> running_;
};

}  // namespace epigrid::kernels::gpu
