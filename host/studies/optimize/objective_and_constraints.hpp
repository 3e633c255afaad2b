// The numbers of a replicate that a search goes by, and the limits on them.
#pragma once

#include "analysis/statistics/race.hpp"
#include "host/ensemble/measure_evaluator.hpp"

namespace epigrid::host {

struct ObjectiveAndConstraints {
  /// Takes the scenario's objective, and parses limits such as "doses<=2000". Throws InputError.
  ObjectiveAndConstraints(const Scenario& scenario, const std::vector<std::string>& limit_texts);

  /// Returns quantities that are the three numbers of an `analysis::Outbreak`, in its order.
  static ObjectiveAndConstraints of_outbreaks(const Scenario& scenario);

  /// Returns an estimate of `names[index]`, with its interval kept to that quantity's range.
  analysis::MeanEstimate kept_in_range(std::size_t index,
                                       const analysis::MeanEstimate& estimate) const;
  /// Fills `numbers` with a replicate's value for each of `names`, or NaN for an outcome that has
  /// no value. `evaluator` may be null.
  void read(const kernels::Record& record, const kernels::Plan& plan,
            const MeasureEvaluator* evaluator, bool has_introductions,
            std::span<double> numbers) const;

  /// The objective, the constrained quantities, and last the resource, which is the first
  /// constrained quantity or else the doses.
  std::vector<std::string> names;
  std::vector<analysis::Limit> limits;

 private:
  std::uint32_t first_step_;
  std::vector<std::string> final_counts_;
  std::vector<analysis::Interval> ranges_;  ///< The range of the values of each of `names`.
};

}  // namespace epigrid::host
