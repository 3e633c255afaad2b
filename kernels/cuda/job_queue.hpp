// Hands out batches of one plan's jobs to the devices' threads.
#pragma once

#include <deque>
#include <mutex>
#include <utility>

#include "kernels/hooks.hpp"

namespace epigrid::kernels::gpu {

class JobQueue {
 public:
  /// Queues the jobs. Jobs with a saved state go first, so that they share batches.
  JobQueue(std::span<const Job> jobs, const Hooks& hooks) : hooks_(hooks) {
    const auto resumes = [&](const Job& job) { return hooks.resumes(job); };
    if (hooks.states != nullptr && !std::ranges::is_partitioned(jobs, resumes)) {
      reordered_.assign(jobs.begin(), jobs.end());
      std::stable_partition(reordered_.begin(), reordered_.end(), resumes);
      jobs = reordered_;
    }
    put_back(jobs);
  }

  /// Returns the next batch of at most `max_jobs` jobs, or none at the end. A batch never mixes
  /// resumed jobs with new ones, nor given starts with the plan's own, and its jobs that take
  /// snapshots come first.
  std::span<const Job> take(std::size_t max_jobs) {
    const std::lock_guard lock(mutex_);
    if (left_.empty() || is_closed_ || hooks_.stopping()) return {};
    std::span<const Job>& next = left_.front();
    const bool resumes = hooks_.resumes(next.front());
    std::size_t count = 1;
    while (count < std::min(max_jobs, next.size()) && hooks_.resumes(next[count]) == resumes &&
           (next[count].start == nullptr) == (next.front().start == nullptr) &&
           (next[count - 1].takes_snapshots || !next[count].takes_snapshots))
      ++count;
    const std::span<const Job> batch = std::exchange(next, next.subspan(count)).first(count);
    if (next.empty()) left_.pop_front();
    return batch;
  }

  /// Returns to the queue a batch that was taken and could not be run.
  void put_back(std::span<const Job> jobs) {
    const std::lock_guard lock(mutex_);
    if (!jobs.empty()) left_.push_front(jobs);
  }

  /// Closes the queue after a failure, so that the other devices stop after their present batches.
  void close() {
    const std::lock_guard lock(mutex_);
    is_closed_ = true;
  }

  /// Returns the jobs that no device has taken.
  std::vector<Job> left() {
    const std::lock_guard lock(mutex_);
    std::vector<Job> jobs;
    for (const std::span<const Job> part : left_) jobs.insert(jobs.end(), part.begin(), part.end());
    return jobs;
  }

 private:
  const Hooks& hooks_;
  std::vector<Job> reordered_;
  std::mutex mutex_;
  std::deque<std::span<const Job>> left_;
  bool is_closed_ = false;
};

}  // namespace epigrid::kernels::gpu
