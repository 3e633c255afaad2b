#include "host/ensemble/round.hpp"

namespace epigrid::host {

Results& Round::Entry::whole_results() {
  for (std::size_t p = 0; p < waiting.size(); ++p) {
    results.policies[p].take(waiting[p]);
    waiting[p] = {};
  }
  return results;
}

void Round::add(Point point, Results results, std::vector<kernels::JobId> jobs_left, bool changed) {
  const std::uint32_t index = point.index;
  if (jobs_left.empty()) return finished_(index, results, changed);
  by_index_[index - first_] =
      &entries_.emplace_back(std::move(point), std::move(results), std::move(jobs_left), changed);
}

std::vector<kernels::Job> Round::jobs(std::uint64_t begin, std::uint64_t end) const {
  std::vector<kernels::Job> jobs;
  for (const Entry& entry : entries_) {
    const std::uint64_t start = entry.point.index * kSharesInPoint;
    const auto index_of = [&](std::uint64_t share) {
      __extension__ const unsigned __int128 own =
          std::clamp(share, start, start + kSharesInPoint) - start;
      return static_cast<std::size_t>(own * entry.jobs.size() / kSharesInPoint);
    };
    if (entries_.size() == 1) jobs.reserve(index_of(end) - index_of(begin));
    for (std::size_t i = index_of(begin), last = index_of(end); i < last; ++i)
      jobs.push_back(entry.point.job(entry.jobs[i].policy, entry.jobs[i].replicate));
  }
  return jobs;
}

template <class Add>
void Round::fold_with(const kernels::JobId& job, std::size_t count, Animation animation,
                      const Add& add) {
  Entry& entry = *by_index_[job.point - first_];
  const std::lock_guard lock(
      locks_[(job.point * entry.point.policy_names.size() + job.policy) % locks_.size()]);
  PolicyResults& policy = entry.results.policies[job.policy];
  add(policy, entry.waiting[job.policy]);
  if (!animation.empty()) policy.animation = std::move(animation);
  entry.changed = true;
  if ((entry.pending -= count) == 0) finished_(job.point, entry.whole_results(), true);
}

void Round::fold(const kernels::Record& record, Animation animation) {
  const Point& drawn = by_index_[record.job.point - first_]->point.drawn(record.job.replicate);
  const std::vector<double> values = drawn.values_of(record);
  std::vector<Prediction> predictions = drawn.predictions_of(record);
  fold_with(record.job, 1, std::move(animation), [&](PolicyResults& policy, WaitingRows& waiting) {
    policy.add(record, *drawn.plan, values, waiting);
    if (!predictions.empty()) policy.predictions[record.job.replicate] = std::move(predictions);
  });
}

void Round::fold(const kernels::GatheredJobs& gathered, Animation animation) {
  const kernels::JobId& first = gathered.records.front().job;
  const Point& point = by_index_[first.point - first_]->point;
  fold_with(first, gathered.records.size(), std::move(animation),
            [&](PolicyResults& policy, WaitingRows& waiting) {
              for (const kernels::Record& record : gathered.records) {
                const Point& drawn = point.drawn(record.job.replicate);
                policy.add_outcome(record, *drawn.plan, drawn.values_of(record));
              }
              policy.add_columns(gathered, waiting);
            });
}

void Round::visit_growing(const Visit& visit) {
  const std::vector<std::unique_lock<std::mutex>> held(locks_.begin(), locks_.end());
  for (Entry& entry : entries_) {
    if (entry.pending != 0 && entry.changed) visit(entry.point.index, entry.whole_results(), true);
  }
}

void Round::close() {
  visit_growing(finished_);
  entries_.clear();
}

}  // namespace epigrid::host
