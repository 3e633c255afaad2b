// What an ensemble has gathered so far. Parts that were run apart can be joined, in any order.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "host/base/diagnostic.hpp"
#include "host/ensemble/arrival_sums.hpp"
#include "host/ensemble/distribution_series.hpp"
#include "host/ensemble/ode_baseline.hpp"
#include "host/scenario/traits.hpp"
#include "kernels/hooks.hpp"

namespace epigrid::host {

/// Small pictures of replicate 0, as PNG, by step.
using Animation = std::map<std::uint32_t, std::string>;

/// The number of infection-free steps of a replicate that an older format stored without them. It
/// is more than any replicate has.
inline constexpr std::uint32_t kUnknownFreeSteps = 1U << 31;

/// The series and the flows of a few replicates, which go into their distributions together. Each
/// has the layout of the distributions that are stored.
struct WaitingRows {
  static constexpr std::size_t kMax = 32;

  std::vector<std::uint64_t> series;
  std::vector<std::uint64_t> flows;
};

DistributionSeries::Shape series_shape(const kernels::Plan& plan);
DistributionSeries::Shape flows_shape(const kernels::Plan& plan);

struct PolicyResults {
  std::string name;
  std::vector<kernels::Outcome> outcomes{};  ///< Each replicate's outcome.
  std::vector<bool> done{};
  /// The distribution of each count, by time and then by compartment. Sweeps keep none.
  DistributionSeries series{};
  Animation animation{};
  /// The policy's ODE, which is not stored. It is empty, with a warning, if the solver failed.
  std::optional<OdeBaseline> ode{};
  /// The measures' values, by measure and then by replicate. NaN stands for no value.
  std::vector<std::vector<double>> measured{};
  /// The distribution of each flow since the previous recorded time, by time and then by
  /// TallyShape's column. Sweeps keep none.
  DistributionSeries flows{};
  ArrivalSums arrivals{};
  /// What each replicate of a forecast predicts of its observations, by replicate.
  std::map<std::uint32_t, std::vector<analysis::Prediction>> predictions{};

  bool gave_doses() const;
  /// Whether every replicate has its flows. A checkpoint of format 1 or 2 recorded none.
  bool has_flows() const { return !flows.empty() && flows.front().count() == outcomes.size(); }
  /// Adds a finished replicate, with a value for each measure. Its series and flows may be left in
  /// `waiting`, and the results are whole only after `take(waiting)`.
  void add(const kernels::Record& record, const kernels::Plan& plan, std::span<const double> values,
           WaitingRows& waiting);
  void take(WaitingRows& waiting);
  /// Adds a finished replicate without its series and flows, which `add_columns` then supplies.
  void add_outcome(const kernels::Record& record, const kernels::Plan& plan,
                   std::span<const double> values);
  /// Adds the series and the flows of replicates that a back end has gathered.
  void add_columns(const kernels::GatheredJobs& gathered, WaitingRows& waiting);
};

struct Results {
  std::vector<PolicyResults> policies;
  double dt = 1;
  std::uint64_t cells = 0;
  /// The individuals of a count lattice, or nothing for a lattice of one a cell.
  std::optional<std::uint64_t> population;
  std::string backend;  ///< The last back end that worked on the results.
  std::string hardware;
  double total_seconds = 0;
  ScenarioTraits traits{};
  Measures measures{};
  std::uint32_t first_step = 0;  ///< The run's `first_step`, which is not stored.

  std::uint32_t replicates() const { return policies.front().outcomes.size(); }
  bool has(const kernels::JobId& job) const;
  std::uint64_t total_cell_updates() const;
  /// Whether any of the policy's actions gave or scaled anything, in any replicate.
  bool acted(const PolicyResults& policy) const;
  /// Whether doses are worth showing. They are not if the policies do only other things, so that a
  /// column of doses would be all 0.
  bool is_about_doses() const;
  /// Whether a policy after the first could have infections averted per dose.
  bool compares_doses() const;
  const PolicyTraits& policy_traits(const PolicyResults& policy) const {
    return traits.policies.at(&policy - policies.data());
  }

  /// Sets the number of replicates. Returns false, and changes nothing, if that would drop one that
  /// is done.
  bool resize(std::uint32_t count);
  bool same_shape(const Results& other) const;
  bool contains(const Results& other) const;
  /// Adds the jobs of `other`. Returns false, and changes nothing, if the two differ in shape or
  /// share a job.
  bool absorb(const Results& other);
};

/// Adds each policy's ODE. Returns a warning for each that has none.
Diagnostics add_baselines(const Scenario& scenario, Results& results);

}  // namespace epigrid::host
