// The charts of a run's report.
#pragma once

#include "host/ensemble/results.hpp"
#include "host/report/chart.hpp"

namespace epigrid::host {

/// Returns charts of the infected over time, and with `by_policy` one of every compartment for each
/// policy.
std::vector<Figure> trajectory_figures(const Scenario& scenario, const Results& results,
                                       bool by_policy);

/// Returns the chart of the last infected compartment over the whole run.
Figure prevalence_figure(const Scenario& scenario, const Results& results);

/// Returns charts of how large the outbreaks were, and how they ended.
std::vector<Figure> outcome_figures(const Scenario& scenario, const Results& results);

}  // namespace epigrid::host
