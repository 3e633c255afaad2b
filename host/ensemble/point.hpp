// One scenario, checked and turned into the numbers that jobs point to.
#pragma once

#include "host/engine/engine.hpp"
#include "host/ensemble/measure_evaluator.hpp"
#include "host/ensemble/results.hpp"
#include "host/scenario/observations/observation_model.hpp"

namespace epigrid::host {

/// How much a study keeps: each replicate's outcome alone, or also the series and the flows, or
/// also any maps and replicate 0's lattices.
enum class Detail : std::uint8_t { kOutcomes, kSeries, kSnapshots };

/// Returns the scenario's plan at this level of detail. Throws InputError if the scenario cannot
/// run on a lattice.
std::shared_ptr<const kernels::Plan> plan_for(const Scenario& scenario, Detail detail);

/// The memory that a job takes in a round: its outcome, and its entries in two lists.
inline constexpr double kJobBytes =
    sizeof(kernels::Outcome) + sizeof(kernels::JobId) + sizeof(kernels::Job);

struct Point {
  std::uint32_t index = 0;
  std::shared_ptr<const kernels::Plan> plan;
  kernels::ParameterSet parameters;
  std::vector<std::string> policy_names;
  std::uint32_t replicates = 0;
  /// The number of counts in the series that each policy's results keep.
  std::size_t series_length = 0;
  double memory_needed = 0;  ///< The main memory that running the point needs, in bytes.
  ScenarioTraits traits{};
  /// The evaluator of the measures, or null if the scenario has no measures and no objective.
  std::shared_ptr<const MeasureEvaluator> evaluator{};
  /// A point for each row of --draws that is used. Replicate r takes its plan, its parameters and
  /// its evaluator from the rth, cyclically.
  std::vector<Point> draws{};
  /// Each replicate's index into `draws` under --resample-draws, which replaces the cyclic order.
  std::vector<std::uint32_t> draw_of_replicate{};
  const kernels::GivenStart* start = nullptr;  ///< The fitted state that a forecast's draw has.
  /// What a forecast's replicates are expected to report, if the series are kept.
  std::shared_ptr<const ObservationModel> observation_model{};

  const Point& drawn(std::uint32_t replicate) const {
    if (!draw_of_replicate.empty()) return draws[draw_of_replicate[replicate]];
    return draws.empty() ? *this : draws[replicate % draws.size()];
  }
  /// Returns roughly how much memory the point takes, without its jobs and its draws.
  double bytes(bool with_plan) const;
  std::uint64_t job_count() const { return policy_names.size() * replicates; }
  std::size_t flows_length() const { return series_length == 0 ? 0 : plan->flows_length(); }
  Measures measures() const { return evaluator ? evaluator->measures() : Measures(); }
  /// Returns a replicate's value of each of the point's measures.
  std::vector<double> values_of(const kernels::Record& record) const {
    return evaluator ? evaluator->values_of(record, *plan) : std::vector<double>();
  }
  /// Returns what a replicate predicts of each of a forecast's observations, if this is one.
  std::vector<Prediction> predictions_of(const kernels::Record& record) const;
  /// Returns the memory that one job takes in a round, with its measures and predictions.
  double job_bytes() const {
    return kJobBytes + (evaluator ? sizeof(double) * evaluator->measures().all.size() : 0) +
           (observation_model ? sizeof(Prediction) * observation_model->size() : 0);
  }
  kernels::Job job(std::uint32_t policy, std::uint32_t replicate) const {
    const Point& own = drawn(replicate);
    return {{index, policy, replicate},
            own.plan.get(),
            &own.parameters,
            replicate == 0 && !plan->snapshot_steps.empty(),
            kernels::kNever,
            own.start};
  }
  /// Whether stored results have this point's shape. Results of an earlier format fit without their
  /// flows.
  bool fits(const Results& results) const;
  /// Returns results of this point's shape, with no job done.
  Results blank_results() const;
};

struct PointSetting {
  Engine& engine;
  Detail detail;
  double memory_limit;
  std::uint64_t points = 1;  ///< The number of points in the study, whose jobs all run together.
  bool holds_snapshots = false;  ///< Whether the snapshots are kept in memory.
  /// What the study expects to run. By default, the jobs of all its points once.
  std::optional<Workload> workload{};
};

/// Makes a point from a scenario and its plan. Throws InputError if the scenario cannot run, or
/// needs more memory than the setting's limit.
Point make_point(const Scenario& scenario, std::shared_ptr<const kernels::Plan> plan,
                 const PointSetting& setting);

}  // namespace epigrid::host
