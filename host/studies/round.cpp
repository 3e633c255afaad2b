#include "host/studies/round.hpp"

namespace epigrid::host {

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
    const auto place_of = [&](std::uint64_t share) {
      __extension__ const unsigned __int128 own =
          std::clamp(share, start, start + kSharesInPoint) - start;
      return static_cast<std::size_t>(own * entry.jobs.size() / kSharesInPoint);
    };
    if (entries_.size() == 1) jobs.reserve(place_of(end) - place_of(begin));
    for (std::size_t i = place_of(begin), last = place_of(end); i < last; ++i)
      jobs.push_back(entry.point.job(entry.jobs[i].policy, entry.jobs[i].replicate));
  }
  return jobs;
}

void Round::fold(const kernels::Record& record, Film film) {
  const auto [point, p, replicate] = record.job;
  Entry& entry = *by_index_[point - first_];
  const Point& drawn = entry.point.drawn(replicate);
  const kernels::Plan& plan = *drawn.plan;
  const std::vector<double> values =
      drawn.sheet ? drawn.sheet->values_of(record, plan) : std::vector<double>();
  const std::lock_guard lock(locks_[(point * entry.point.policy_names.size() + p) % locks_.size()]);
  PolicyResults& policy = entry.results.policies[p];
  policy.add(record, plan, values);
  if (!film.empty()) policy.film = std::move(film);
  entry.changed = true;
  if (--entry.pending == 0) finished_(point, entry.results, true);
}

void Round::visit_growing(const Visit& visit) {
  const std::vector<std::unique_lock<std::mutex>> held(locks_.begin(), locks_.end());
  for (Entry& entry : entries_) {
    if (entry.pending != 0 && entry.changed) visit(entry.point.index, entry.results, true);
  }
}

void Round::close() {
  visit_growing(finished_);
  entries_.clear();
}

}  // namespace epigrid::host
