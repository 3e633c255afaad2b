// Computes the values of a scenario's measures from a replicate's record.
#pragma once

#include "host/scenario/scenario.hpp"
#include "kernels/job.hpp"

namespace epigrid::host {

/// The maximum magnitude of an outcome. A larger one counts as missing, so that its square cannot
/// overflow.
inline constexpr double kMaxOutcome = 1e100;

/// Computes a scenario's measures from each replicate's record. It copies what it needs of the
/// scenario, and any thread may use it.
class MeasureEvaluator {
 public:
  explicit MeasureEvaluator(const Scenario& scenario);

  const Measures& measures() const { return measures_; }
  /// Returns roughly how much memory the evaluator takes.
  double bytes() const { return 200.0 * static_cast<double>(outcomes_.variable_names().size()); }
  /// Returns a replicate's value of each measure. NaN stands for an outcome that has no value.
  std::vector<double> values_of(const kernels::Record& record, const kernels::Plan& plan) const;

 private:
  Measures measures_;
  OutcomeVariables variables_;
  analysis::Parameters outcomes_;
  std::vector<double> constants_;
  bool has_introductions_;
  std::uint32_t first_step_;
  /// For each policy and action, the index of the measure of its queue, or else past the last.
  std::vector<std::vector<std::size_t>> queue_columns_;
  /// The index among the measures of each action's first column, if it has any, by policy and
  /// action.
  std::vector<std::vector<std::size_t>> action_columns_;
};

}  // namespace epigrid::host
