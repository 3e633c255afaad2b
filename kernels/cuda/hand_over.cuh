// A batch's results on their way to the study.
#pragma once

#include "kernels/backend.hpp"
#include "kernels/cuda/gathering.cuh"
#include "kernels/cuda/worker_thread.hpp"
#include "kernels/parallel.hpp"

namespace epigrid::kernels::gpu {

/// The host threads that one device's batches take turns with.
struct HostThreads {
  int count;
  WorkerThread first{};  ///< The thread that leads the others.
};

/// Hands a batch's results to the hooks. Records are made and given to the hook on threads of their
/// own, so that the one that feeds the device can start the next batch at once.
class HandOver {
 public:
  HandOver(HostThreads& threads, u32 capacity, u64 record_length, u64 arrival_words)
      : threads_(threads),
        outcomes_(capacity),
        record_words_(record_length * capacity),
        arrivals_(arrival_words * capacity) {}
  ~HandOver() {
    if (running_.valid()) running_.wait();
  }
  HandOver(const HandOver&) = delete;
  HandOver& operator=(const HandOver&) = delete;

  // Where results are copied to. The three accessors wait until the last results have been handed
  // over.
  Outcome* outcomes() {
    finish();
    return outcomes_.data();
  }
  /// Pins the records' memory at the first call, since gathered results need none.
  u64* records() {
    finish();
    if (!records_) records_.emplace(record_words_);
    return records_->data();
  }
  u32* arrivals() {
    finish();
    return arrivals_.data();
  }

  /// Fills in the lists of a blank record from the results at that index.
  void unpack(u64 index, const Plan& plan, Record& record) const {
    const u64* next = records_->data() + index * record_length(plan);
    for (std::vector<u64>* list : {&record.series, &record.flows, &record.tallies}) {
      std::copy_n(next, list->size(), list->begin());
      next += list->size();
    }
    unpack_arrivals(index, record);
  }
  /// Stores a record at that index, to be copied to the device. Any thread may call `pack` once
  /// `records` has returned.
  void pack(u64 index, const Plan& plan, const Record& record) {
    outcomes_.data()[index] = record.outcome;
    u64* next = records_->data() + index * record_length(plan);
    for (const std::vector<u64>* list : {&record.series, &record.flows, &record.tallies})
      next = std::copy(list->begin(), list->end(), next);
    const std::vector<u32>& words = record.arrivals.words;
    std::copy(words.begin(), words.end(), arrivals_.data() + index * words.size());
  }
  int thread_count() const { return threads_.count; }

  /// Enqueues the summaries of the batch's records if the hooks want them, and returns whether it
  /// did. The records then need no copying. See `Gathering::take_up`.
  bool try_gathering(const Launch& launch, std::span<const Job> jobs, std::span<const u32> order,
                     const Hooks& hooks) {
    finish();
    // A job that was resumed may lack its flows.
    gathers_ =
        hooks.on_gathered && !hooks.resumes(jobs.front()) && gathering_.take_up(jobs, order, hooks);
    if (gathers_) gathering_.enqueue(launch);
    return gathers_;
  }

  /// Starts to hand over the jobs whose results have arrived.
  void start(std::span<const Job> jobs, const Hooks& hooks) {
    running_ = threads_.first.submit([this, jobs, &hooks] {
      parallel_for(gathers_ ? gathering_.ensemble_count() : jobs.size(), threads_.count,
                   [&](u64 i, int /*thread*/) {
                     gathers_ ? give_ensemble(i, jobs, hooks) : give_record(i, jobs[i], hooks);
                   });
    });
  }

  /// Waits for the hand-over under way, and rethrows its exception.
  void finish() {
    if (running_.valid()) running_.get();
  }

 private:
  void unpack_arrivals(u64 index, Record& record) const {
    std::vector<u32>& words = record.arrivals.words;
    std::copy_n(arrivals_.data() + index * words.size(), words.size(), words.begin());
  }

  void give_record(u64 index, const Job& job, const Hooks& hooks) const {
    Record record = Record::blank(job);
    record.outcome = outcomes_.data()[index];
    unpack(index, *job.plan, record);
    record.fill_after_early_stop(job);
    hooks.on_record(record);
  }

  void give_ensemble(std::size_t ensemble, std::span<const Job> jobs, const Hooks& hooks) const {
    const Plan& plan = *jobs.front().plan;
    std::vector<Record> records;
    for (const u32 index : gathering_.members(ensemble)) {
      Record& record = records.emplace_back(Record{jobs[index], outcomes_.data()[index]});
      gathering_.fill(index, record);
      record.arrivals = Snapshot(plan.geometry, plan.arrival_planes());
      unpack_arrivals(index, record);
    }
    hooks.on_gathered(gathering_.gathered(ensemble, records));
  }

  HostThreads& threads_;
  PinnedArray<Outcome> outcomes_;
  u64 record_words_;
  std::optional<PinnedArray<u64>> records_;
  PinnedArray<u32> arrivals_;
  Gathering gathering_;
  bool gathers_ = false;
  std::future<void> running_;
};

}  // namespace epigrid::kernels::gpu
