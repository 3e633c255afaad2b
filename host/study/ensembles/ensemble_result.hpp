// The result of a study of ensembles, which takes its points one by one as they finish.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "host/ensemble/checks/diagnostic_tally.hpp"
#include "host/ensemble/maps/snapshots.hpp"
#include "host/ensemble/results.hpp"
#include "host/study/study_result.hpp"

namespace epigrid::host {

/// What a result keeps of a point whose jobs are all done.
struct FinishedPoint {
  std::uint32_t point = 0;
  Work work{};
  Diagnostics diagnostics{};
  /// Stores the point's numbers in the EnsembleResult. `add` calls it, in the order of the points.
  std::function<void()> keep{};
  std::string partial_rows{};  ///< Lines for the table that grows while the study runs.
};

class EnsembleResult : public StudyResult {
 public:
  using StudyResult::StudyResult;

  const SweepGrid& grid() const { return input.manifest.grid; }
  /// Returns the number of rows in the table of --draws, or 0 without one.
  std::uint64_t draws() const { return draws_in(input.manifest); }
  /// Returns " under 2,000 draws", and when a forecast starts, or nothing without draws.
  std::string under_draws() const;

  /// Reduces a point's results to what is kept of them. Any thread may call it.
  FinishedPoint summarize(std::uint32_t point, Results results);
  /// Adds a finished point to the result. Points must come in their order.
  void add(const FinishedPoint& finished);
  /// Derives all that depends on every point. Call it once, after the last `add`.
  void complete();
  /// Throws InputError if a point's stored results cannot have come from the scenario.
  virtual void require_matches_scenario(const Results& results) const;

  int threads = 1;                             ///< The threads that the report may use.
  std::shared_ptr<const Snapshots> snapshots;  ///< Where replicate 0's lattices were saved.

 protected:
  /// Returns the keys of summary.json that all studies of ensembles have.
  Json ensemble_summary() const;
  [[noreturn]] void refuse_as_mismatched() const;

 private:
  /// Sets `finished.keep`, and may add diagnostics. Any thread may call it.
  virtual void reduce(Results results, FinishedPoint& finished) = 0;
  /// Does the derived class's part of `complete`.
  virtual void finish() = 0;

  DiagnosticTally tally_;
};

}  // namespace epigrid::host
