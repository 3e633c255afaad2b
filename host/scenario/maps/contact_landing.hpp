// Measures which groups a case's contacts reach on a lattice, and how many fall on empty cells.
#pragma once

#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// Returns a matrix whose entry [a * groups + b] is the weight of the contacts of a case in group b
/// that land on group a, relative to a well-mixed population. The weights are averaged over the
/// inhabitants as cases, and are 1 on a full periodic lattice with groups at random. A large map is
/// sampled evenly, which is accurate to about 1 %.
std::vector<double> landing_factors(const LatticeSettings& lattice, const analysis::Model& model);

/// Returns the density of a map's most crowded square of about 16 x 16 cells, relative to the
/// density around the average inhabitant. Returns 1 for a lattice with no map.
double peak_crowding(const LatticeSettings& lattice);

/// For a lattice of head counts, returns the highest head count that a case meets in and around its
/// cell, relative to the head count of the average individual's cell.
double peak_head_count_ratio(const LatticeSettings& lattice);

/// Returns the share of jumps that stay within the lattice's edges, from a cell chosen at random.
double share_of_jumps_inside(const LatticeSettings& lattice);

}  // namespace epigrid::host
