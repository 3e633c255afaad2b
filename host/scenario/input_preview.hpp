// A summary of how an input file was interpreted, which `check` and the report show.
#pragma once

#include <functional>
#include <map>
#include <span>

#include "host/io/raster/grid.hpp"
#include "host/io/text/text_table.hpp"

namespace epigrid::host {

struct InputPreview {
  std::string key;   ///< The key that names the file, such as "lattice.density".
  std::string path;  ///< The file's path, or "" if the grid is written in the scenario.
  std::vector<TextRow> facts{};
  Image picture{0, 0};
  std::string caption{};
  std::string sketch{};  ///< The picture as characters, for a terminal.

  /// A sample of the grid's pixels that one point of the picture covers.
  using Samples = std::span<const std::uint64_t>;
  void draw(std::uint32_t width, std::uint32_t height, const std::function<Colour(Samples)>& colour,
            const std::function<char(Samples)>& character);
  /// Draws non-negative values as a heat map, in which the largest is darkest.
  void shade(std::uint32_t width, std::uint32_t height, std::span<const float> values);
  /// Draws numbered categories, such as zones, so that consecutive numbers contrast. A pixel whose
  /// number is negative or NaN is white.
  void shade_categories(std::uint32_t width, std::uint32_t height,
                        const std::function<double(std::uint64_t pixel)>& number_at);
};

/// The number of pixels that had no data, by the reason.
using NodataTally = std::map<std::string, std::uint64_t>;

/// Returns words for what the file had where the grid has Grid::kNoData.
std::string no_data_name(const Grid& grid);

/// Returns the facts that a preview gives for any grid: its format, size, coordinates, sidecars,
/// notes and pixels with no data.
std::vector<TextRow> facts_of(const Grid& grid, const NodataTally& nodata);

}  // namespace epigrid::host
