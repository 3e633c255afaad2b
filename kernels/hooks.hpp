// How records leave a back end, and how progress, pictures, saving and stopping attach to it.
#pragma once

#include <exception>
#include <functional>

#include "kernels/core/column_summary.hpp"
#include "kernels/job.hpp"
#include "kernels/resampling.hpp"

namespace epigrid::kernels {

/// Keeps the states of jobs that are under way.
class StateStore {
 public:
  virtual ~StateStore() = default;

  /// Returns the number of saves that have been asked for. Running jobs are saved when this number
  /// changes, and when the run stops. A back end may leave out those that it runs by the thousand,
  /// which are short.
  virtual u64 save_requests() const = 0;
  virtual void save(const Job& job, const JobState& state) = 0;
  virtual bool has(const JobId& job) const = 0;
  virtual void load(const Job& job, const JobState& state) = 0;
};

/// A range of steps, for a study that looks at all its jobs' states before they go on. A range
/// needs a StateStore, a plan that does not stop at extinction, and jobs without snapshots.
struct StepRange {
  u32 resume_step = kNever;  ///< The step at which every job is loaded, or kNever.
  /// The step after which every job is saved and left, which is not the last, or kNever.
  u32 pause_step = kNever;
};

/// Some jobs of one point and policy, whose series and flows a back end has summed up.
struct GatheredJobs {
  /// The jobs' records, which have no flows, and of their series only the last counts by group.
  std::span<const Record> records;
  /// A summary for each number of a series, and then for each of the flows since the recorded time
  /// before.
  std::span<const ColumnSummary> columns;
  const ColumnSummary::Bin* bins;  ///< kBins bins for each column.

  std::span<const ColumnSummary::Bin> bins_of(std::size_t column) const {
    return {bins + column * ColumnSummary::kBins, columns[column].bin_count()};
  }
};

/// The callbacks of a run, of which only `on_record` is required. Several threads call them at
/// once.
struct Hooks {
  /// Takes each finished record, in any order.
  std::function<void(const Record&)> on_record;
  /// Takes steps done, or skipped by an early stop. A job reports `Schedule::steps` in all. The
  /// steps of work that has to be done again are taken back, as a negative number.
  std::function<void(std::int64_t steps)> on_progress{};
  /// Takes the lattice at the plan's snapshot step of that number. A job that is resumed or run
  /// again may repeat snapshots.
  std::function<void(const Job&, std::size_t number, const Planes& lattice)> on_snapshot =
      [](const auto&... /*shown*/) {};
  StateStore* states = nullptr;
  /// Ends the run with Stopped by returning true.
  std::function<bool()> should_stop{};
  StepRange step_range{};
  /// Takes the summaries of at least `min_gathered` jobs, which a back end may give here instead of
  /// to `on_record`.
  std::function<void(const GatheredJobs&)> on_gathered{};
  /// The smallest ensemble for whose summaries memory is set aside.
  static constexpr u32 kMinWorthGathering = 129;
  u32 min_gathered = kMinWorthGathering;
  /// Whether `on_record` needs all the rows after an early stop: see `Record::filled_rows`.
  bool needs_every_row = true;
  Resampling* resampling = nullptr;  ///< More about a particle filter's step range, or null.

  void report(u64 steps) const {
    if (on_progress) on_progress(static_cast<std::int64_t>(steps));
  }
  void take_back(u64 steps) const {
    if (on_progress) on_progress(-static_cast<std::int64_t>(steps));
  }
  bool resumes(const JobId& job) const {
    return step_range.resume_step != kNever || (states != nullptr && states->has(job));
  }
  bool stopping() const { return should_stop && should_stop(); }
};

class Stopped : public std::exception {
 public:
  const char* what() const noexcept override { return "the run was stopped"; }
};

/// A running job's part in saving and stopping.
class SaveWatch {
 public:
  explicit SaveWatch(const Hooks& hooks) : hooks_(hooks), met_(requests()) {
    if (hooks.stopping()) throw Stopped();
  }

  bool due() const { return hooks_.stopping() || requests() != met_; }

  /// Calls `save()` if that is asked for, and returns whether to go on.
  template <class Save>
  bool attend(const Save& save) {
    const bool stopping = hooks_.stopping();
    if (const u64 now = requests(); hooks_.states != nullptr && (stopping || now != met_)) {
      met_ = now;
      save();
    }
    return !stopping;
  }

 private:
  u64 requests() const { return hooks_.states != nullptr ? hooks_.states->save_requests() : 0; }

  const Hooks& hooks_;
  u64 met_;
};

}  // namespace epigrid::kernels
