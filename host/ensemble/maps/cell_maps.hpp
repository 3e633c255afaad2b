// A policy's maps of risk, of arrival and of the attack rate, as arrays and pictures.
#pragma once

#include <ostream>

#include "host/ensemble/results.hpp"
#include "host/io/image/image.hpp"

namespace epigrid::host {

enum class MapKind : std::uint8_t { kRisk, kArrival, kAttack };

const char* name_of(MapKind kind);

struct MapFile {
  std::size_t policy;
  MapKind kind;
  std::string stem;  ///< The file's path in the results folder, without its extension.
};

/// Returns the maps to write for each policy, or none if the scenario makes no maps.
std::vector<MapFile> map_files(const Scenario& scenario);

/// Returns the cells in one square of a lattice that is divided into squares of `block` cells.
kernels::Rectangle square_at(const kernels::Geometry& geometry, std::uint32_t block,
                             std::uint32_t column, std::uint32_t row);

/// A map with a value for each square of `block` x `block` cells. NaN stands for no value.
struct CoarseMap {
  std::uint32_t block = 1;
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::vector<double> values{};
  std::vector<bool> inhabited{};

  /// Returns the largest absolute value, or 0 if there are no values.
  double largest() const;
  /// Draws the map, with `shade` giving each value's colour. A square that has no value is grey, or
  /// white if nobody lives there.
  Image draw(const std::function<Colour(double)>& shade) const;
};

/// A view of one of a policy's maps. The constructor's arguments must outlive it.
class CellMap {
 public:
  CellMap(const Scenario& scenario, const PolicyResults& policy, MapKind kind);

  void write_npy(std::ostream& out) const;
  std::string as_geotiff(const Georeference& georeference) const;
  /// Returns the map averaged over squares of `block` x `block` cells.
  CoarseMap coarse(std::uint32_t block) const;
  /// Draws the map. The colour scale runs from 0 to 1 for risk, and from 0 to the largest value for
  /// the others.
  Image draw() const;

 private:
  /// Fills `row` with the values of row `y` and of its padding. `counts` is scratch space of the
  /// same size.
  void read_row(std::uint32_t y, std::span<double> row, std::span<double> counts) const;

  const LatticeSettings& lattice_;
  const kernels::Geometry& geometry_;
  const ArrivalSums& sums_;
  MapKind kind_;
  double replicates_;
  double dt_;
  double start_time_;
  std::size_t padded_width_;
};

}  // namespace epigrid::host
