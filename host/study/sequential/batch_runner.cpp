#include "host/study/sequential/batch_runner.hpp"

#include <utility>

namespace epigrid::host {

BatchRunner::BatchRunner(const RunControl& control, Communicator* ranks,
                         const Checkpoint* checkpoint)
    : control_(control), ranks_(ranks), checkpoint_(checkpoint) {
  collective(ranks, [&] {
    if (checkpoint != nullptr) journal_ = load_journal(*checkpoint);
  });
  if (ranks != nullptr) journal_ = decode_journal(ranks->from_leader(encode(journal_)));
}

std::vector<double> BatchRunner::run(const Request& request, const Items& items) {
  const auto numbers_only = [&](std::size_t first, std::span<double> numbers,
                                std::span<std::string> /*attachments*/) {
    return items(first, numbers);
  };
  return complete(request, numbers_only, false).numbers;
}

const Journal::Batch& BatchRunner::run_with_bytes(const Request& request,
                                                  const ItemsWithBytes& items) {
  return complete(request, items, true);
}

const Journal::Batch& BatchRunner::complete(const Request& request, const ItemsWithBytes& items,
                                            bool has_bytes) {
  const std::uint32_t fingerprint = checksum(request.description);
  const std::size_t size = request.items * request.width;
  std::vector<Journal::Batch>& batches = journal_.batches;
  if (next_ < batches.size() &&
      (batches[next_].fingerprint != fingerprint || batches[next_].numbers.size() > size ||
       batches[next_].numbers.size() % request.width != 0 ||
       batches[next_].attachments.size() !=
           (has_bytes ? batches[next_].numbers.size() / request.width : 0)))
    batches.resize(next_);
  if (next_ == batches.size()) batches.push_back({fingerprint});
  Journal::Batch& batch = batches[next_++];
  const double start = std::exchange(done_, std::max(done_, request.done));
  while (batch.numbers.size() < size) {
    extend(batch, request, items, has_bytes);
    const double part = static_cast<double>(batch.numbers.size()) / static_cast<double>(size);
    if (control_.on_progress) control_.on_progress(start + part * (done_ - start));
  }
  return batch;
}

void BatchRunner::extend(Journal::Batch& batch, const Request& request, const ItemsWithBytes& items,
                         bool has_bytes) {
  const Clock::time_point start = Clock::now();
  const std::size_t first = batch.numbers.size() / request.width;
  const std::size_t count = std::min<std::size_t>(
      request.items - first, ranks_ != nullptr ? ranks_->sum(request.at_once) : request.at_once);
  const auto index_of = [&](int rank) {
    return ranks_ != nullptr ? count * rank / ranks_->size() : count * rank;
  };
  const int rank = ranks_ != nullptr ? ranks_->rank() : 0;
  Journal::Batch own;
  own.numbers.resize((index_of(rank + 1) - index_of(rank)) * request.width);
  own.attachments.resize(has_bytes ? own.numbers.size() / request.width : 0);
  collective(ranks_, [&] {
    if (std::chrono::duration<double>(start - saved_at_).count() >= control_.save_seconds) save();
    if (is_stopping()) throw kernels::Stopped();
    if (!own.numbers.empty())
      own.cell_updates = items(first + index_of(rank), own.numbers, own.attachments);
  });
  const auto add = [&](const Journal::Batch& part) {
    batch.numbers.insert(batch.numbers.end(), part.numbers.begin(), part.numbers.end());
    std::ranges::copy(part.attachments, std::back_inserter(batch.attachments));
    batch.cell_updates += part.cell_updates;
    own_.cell_updates += part.cell_updates;
  };
  if (ranks_ == nullptr) {
    add(own);
  } else {
    for (const std::string& part : ranks_->gather(encode(Journal{{own}})))
      add(decode_journal(part).batches.front());
  }
  const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
  own_.seconds += seconds;
  journal_.seconds += seconds;
  has_unsaved_changes_ = true;
}

void BatchRunner::save() {
  if (checkpoint_ != nullptr && std::exchange(has_unsaved_changes_, false))
    save_journal(*checkpoint_, journal_);
  saved_at_ = Clock::now();
}

Work BatchRunner::work() const {
  Work work = own_;
  for (const Journal::Batch& batch : std::span(journal_.batches).first(next_))
    work.total_cell_updates += batch.cell_updates;
  work.total_seconds = journal_.seconds;
  return work;
}

double job_cost(const kernels::Plan& plan) {
  constexpr double kUpkeepOfStep = 4000;
  return (static_cast<double>(plan.geometry.cells()) * slowdown_of_counts(plan) + kUpkeepOfStep) *
         (plan.schedule.steps + 1.0);
}

std::size_t jobs_at_once(const Engine& engine, const kernels::Plan& plan) {
  constexpr double kUpdates = 4e9;  // A CPU's thread does that many in about a second.
  const double workers =
      engine.threads() + 32.0 * static_cast<double>(engine.chosen().devices.size());
  return static_cast<std::size_t>(workers * std::clamp(kUpdates / job_cost(plan), 1.0, 2048.0));
}

}  // namespace epigrid::host
