// A lattice as a picture and as an array.
#pragma once

#include <ostream>

#include "host/io/raster/geotiff.hpp"
#include "host/scenario/colours.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// A view of a lattice as `kernels::shown_lattice` gives it, for drawing and export. In bit planes,
/// a cell with the number after the last compartment's is empty.
struct LatticeImage {
  kernels::PlaneLayout layout;
  kernels::Planes planes;
  int plane_count;
  std::size_t compartments;

  /// Draws the lattice. Each pixel is the mean colour of a square of `block` x `block` cells, or of
  /// at most `max_rows` of its rows.
  Image draw(const std::vector<Colour>& colours, std::uint32_t block, std::uint32_t max_rows,
             int threads = 1) const;
  /// Fills `cells` with the compartment number of each cell of row `y`, or kNodataCode if it is
  /// empty. The lattice must be in bit planes.
  void read_row(std::uint32_t y, std::uint8_t* cells) const;
  void write_npy(std::ostream& out) const;
  /// Returns a lattice of one individual a cell with a pixel for each cell, as `draw` would.
  IndexedImage as_indexed(const std::vector<Colour>& colours) const;
  /// Returns the lattice as a GeoTIFF. The scenario must have a georeference.
  std::string as_geotiff(const Scenario& scenario) const;
};

/// Returns the smallest block size that brings the picture within `side` pixels each way.
std::uint32_t block_for(const kernels::Geometry& geometry, std::uint32_t side);

}  // namespace epigrid::host
