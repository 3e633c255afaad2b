// What an ensemble has gathered so far. Parts that were run apart can be joined, in any order.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "analysis/statistics/count_distribution.hpp"
#include "host/results/cautions.hpp"
#include "host/results/ode_baseline.hpp"
#include "host/scenario/circumstances.hpp"
#include "kernels/job.hpp"

namespace epigrid::host {

/// Small pictures of replicate 0, as PNG, by step.
using Film = std::map<std::uint32_t, std::string>;

/// More than any replicate has, for one that an older format stored without them.
inline constexpr std::uint32_t kUnknownFreeSteps = 1U << 31;

struct PolicyResults {
  std::string name;
  std::vector<kernels::Outcome> outcomes{};  ///< By replicate.
  std::vector<bool> done{};
  std::vector<analysis::CountDistribution> series{};  ///< By time, then compartment. Not in sweeps.
  Film film{};
  std::optional<OdeBaseline> ode{};  ///< Not stored. Empty, with a warning, if the solver failed.

  bool gave_doses() const;
};

struct Results {
  std::vector<PolicyResults> policies;
  double dt = 1;
  std::uint64_t cells = 0;
  std::string backend;  ///< The last that worked on them.
  std::string hardware;
  double total_seconds = 0;
  Circumstances circumstances{};

  std::uint32_t replicates() const { return policies.front().outcomes.size(); }
  bool has(const kernels::JobId& job) const;
  std::uint64_t total_cell_updates() const;

  /// False, and no change, if that would drop a replicate that is done.
  bool resize(std::uint32_t count);
  bool same_shape(const Results& other) const;
  bool contains(const Results& other) const;
  /// False, and no change, if the two differ in shape or share a job.
  bool absorb(const Results& other);
};

/// Adds each policy's ODE. Returns a warning for each that has none.
std::vector<std::string> add_baselines(const Scenario& scenario, Results& results);

/// What the outcomes show to be amiss.
std::vector<Caution> cautions_of(const Results& results);

std::string skipped_pulses_warning(const std::string& policy);

}  // namespace epigrid::host
