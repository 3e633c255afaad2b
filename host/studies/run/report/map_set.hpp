// Maps of several policies side by side, with a colour bar, a scale bar and the zones' outlines.
#pragma once

#include "host/ensemble/maps/cell_maps.hpp"
#include "host/report/chart.hpp"

namespace epigrid::host {

enum class ColourScale : std::uint8_t {
  kLinear,
  kSquareRoot,  ///< For a risk, since the first cases' 100 % would make most others look like none.
  kDiverging,   ///< For a difference, from its largest loss through 0 to its largest gain.
};

/// The policies' maps of one kind, which share a scale so that they can be compared.
struct MapSet {
  std::string name;
  std::string title;  ///< The start of the title, before the policy's name.
  std::string label;
  double factor;  ///< The factor from a value to what the legend shows.
  ColourScale scale = ColourScale::kLinear;
  std::vector<CoarseMap> maps{};  ///< Each policy's map. One with no values is not drawn.
  /// Names to write on every map, each at a position in cells from the top left.
  std::vector<std::pair<ChartPoint, std::string>> labels{};
};

std::vector<Figure> figures_of(const MapSet& set, const Scenario& scenario);

/// Returns the side of the squares of cells that a picture should merge: `least`, or more where
/// empty cells are scattered among the others and would show as speckle.
std::uint32_t readable_block(const LatticeSettings& lattice, std::uint32_t least);

}  // namespace epigrid::host
