// The ODE's one path for a set of parameters, as a fit of the ODE needs it.
#pragma once

#include "analysis/mean_field/trajectory.hpp"
#include "host/scenario/observations/observation_model.hpp"

namespace epigrid::host {

struct OdePath {
  std::vector<Prediction> predictions;  ///< The prediction for each observation.
  double log_likelihood = 0;
  analysis::OdeTotals totals;
};

/// Solves a scenario's ODE under its first policy. The run must record what is observed, and no
/// observation may be of a zone. Throws ModelError or ConvergenceError.
OdePath solve_for_observations(const Scenario& scenario,
                               const std::shared_ptr<const Observations>& observations,
                               bool lenient);

}  // namespace epigrid::host
