// Every policy's replicates: checked first, then run and gathered.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "analysis/statistics/count_distribution.hpp"
#include "host/ensemble/backends.hpp"
#include "host/scenario/scenario.hpp"
#include "host/theory/ode_baseline.hpp"
#include "kernels/backend.hpp"

namespace epigrid::host {

struct PolicyResults {
  std::vector<kernels::Outcome> outcomes;           ///< By replicate.
  std::vector<analysis::CountDistribution> series;  ///< By record, then by compartment.
  std::optional<OdeBaseline> ode;  ///< Empty, with a warning, if the solver failed.
};

struct Results {
  std::vector<PolicyResults> policies;
  std::vector<std::string> warnings;  ///< Those that arose in the run.
  std::string backend;
  std::string hardware;
  std::uint64_t cell_updates = 0;
  double seconds = 0;
};

/// Takes the part of the work that is done, from 0 to 1. One thread calls it at a time.
using ProgressCallback = std::function<void(double)>;

class Ensemble {
 public:
  /// Throws InputError if the scenario cannot run, or not in `memory_limit` bytes. The scenario
  /// must outlive the ensemble.
  Ensemble(const Scenario& scenario, const BackendChoice& choice, double memory_limit);

  const ChosenBackend& chosen() const { return chosen_; }

  const kernels::Plan& plan() const { return plan_; }
  double memory_needed() const { return memory_needed_; }
  std::uint64_t job_count() const { return plan_.policies.size() * scenario_.run->replicates; }
  /// Those of the scenario, and those that the plan gives cause for.
  std::vector<std::string> warnings() const;

  Results run(const ProgressCallback& on_progress = {}) const;

 private:
  void check_memory(double limit);

  const Scenario& scenario_;
  kernels::Plan plan_;
  ChosenBackend chosen_;
  double memory_needed_ = 0;
};

}  // namespace epigrid::host
