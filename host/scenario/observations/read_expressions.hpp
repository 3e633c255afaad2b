// The expressions of a [[fit.observe]], and the names that they may use.
#pragma once

#include "host/scenario/read/field.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// Reads the `noise`, the `mean` and the spread of a series that has its `stratum`.
/// `trials_column` is the column that `trials` names, or "". Throws InputError.
void read_expressions(const Section& table, const Scenario& scenario,
                      const std::string& trials_column, ObservedSeries& series);

/// Returns the [[fit.observe]] tables, or none if there is no [fit].
std::vector<Section> observation_tables(const Section& root);

/// Returns the first observation that counts a flow within a group, which only a count lattice can
/// do. The scenario must have no zones.
std::optional<Origin> observation_of_group_flows(const Section& root, const analysis::Model& model);

}  // namespace epigrid::host
