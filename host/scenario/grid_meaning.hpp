// What a grid's values mean, as a map and as a density. All throw InputError.
#pragma once

#include <map>
#include <optional>

#include "host/formats/grid.hpp"
#include "host/scenario/colours.hpp"

namespace epigrid::host {

/// From a value as `legend_key` writes it to a compartment, or to kNobodyCode.
using Legend = std::map<std::string, std::uint8_t>;

/// "7" for "7.0", and "#ff0000" for "#FF0000".
std::string legend_key(const std::string& value);

/// Each cell's compartment, or kNobodyCode.
std::vector<std::uint8_t> compartments_of(const Grid& grid, const analysis::Model& model,
                                          const Legend& legend);

/// Each cell's chance of being inhabited.
std::vector<float> chances_of(Grid grid, std::vector<std::string>& warnings);

}  // namespace epigrid::host
