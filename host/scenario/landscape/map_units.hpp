// Lengths and positions in a raster's own terms: `lattice.unit`, round rings and a patch's `at`.
#pragma once

#include "host/scenario/read/field.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// Returns a cell's size in the unit that `lattice.unit` names. Throws InputError.
CellSize read_cell_size(const Field& unit, ParsedScenario& scenario);

/// Returns the width of a cell in the lattice's middle row, in metres, or nothing if the raster's
/// coordinate system does not tell it.
std::optional<double> cell_width_in_metres(const LatticeSettings& lattice);

/// Sets an action's ring from its radii in the lattice's unit. Throws InputError.
void read_round_ring(const Section& table, const CellSize& size, kernels::Action& action);

/// Returns the column and the row of the cell at the coordinates [x, y]. Throws InputError.
std::array<std::uint32_t, 2> read_position(const Field& at, const LatticeSettings& lattice);

}  // namespace epigrid::host
