// The sections of a run's report. Each adds nothing to a report that it does not apply to.
#pragma once

#include "host/ensemble/results.hpp"
#include "host/report/report.hpp"

namespace epigrid::host {

/// Returns the chart of the first screen, which has the objective under each policy.
Figure objective_by_policy(const Scenario& scenario, const Results& results);

/// Adds the curves and the final counts of each group.
void add_groups(Report& report, const Scenario& scenario, const Results& results);
/// Adds the incidence, and what the actions gave.
void add_flows(Report& report, const Scenario& scenario, const Results& results);
/// Adds the objective's distribution, each policy's chance of being the best, and trade-offs.
void add_objective(Report& report, const Scenario& scenario, const Results& results);
/// Adds the maps of risk, of arrival and of the risk averted.
void add_maps(Report& report, const Scenario& scenario, const Results& results);
/// Adds a map and a table of the infections in each zone.
void add_zones(Report& report, const Scenario& scenario, const Results& results);
/// Adds the player, the lattices at the snapshot times, and the animation's file.
void add_animation(Report& report, const Scenario& scenario, const Results& results, int threads);
/// Adds the causes of the difference from the ODE, and the speed of any wavefront.
void add_ode_discrepancy(Report& report, const Scenario& scenario, const Results& results);

}  // namespace epigrid::host
