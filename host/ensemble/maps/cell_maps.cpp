#include "host/ensemble/maps/cell_maps.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/ensemble/maps/lattice_picture.hpp"
#include "host/io/image/colormaps.hpp"
#include "host/io/raster/geotiff.hpp"
#include "host/io/raster/npy_header.hpp"
#include "host/io/text/file_names.hpp"

namespace epigrid::host {
namespace {

void sum_by_block(std::span<const double> row, std::uint32_t block, double* sums) {
  for (std::size_t x = 0; x < row.size(); x += block, ++sums)
    *sums = std::accumulate(row.begin() + x,
                            row.begin() + std::min<std::size_t>(x + block, row.size()), 0.0);
}

}  // namespace

const char* name_of(MapKind kind) {
  constexpr std::array kNames{"risk", "arrival", "attack"};
  return kNames.at(static_cast<std::size_t>(kind));
}

std::vector<MapFile> map_files(const Scenario& scenario) {
  if (!scenario.run->maps) return {};
  const std::vector<std::string> stems = distinct_stems(scenario.policy_names());
  std::vector<MapFile> files;
  for (std::size_t p = 0; p < stems.size(); ++p) {
    for (const MapKind kind : {MapKind::kRisk, MapKind::kArrival, MapKind::kAttack}) {
      if (kind != MapKind::kAttack || scenario.lattice->counts)
        files.push_back({p, kind, fmt::format("maps/{}_{}", stems[p], name_of(kind))});
    }
  }
  return files;
}

kernels::Rectangle square_at(const kernels::Geometry& geometry, std::uint32_t block,
                             std::uint32_t column, std::uint32_t row) {
  return {column * block, row * block, std::min(block, geometry.width - column * block),
          std::min(block, geometry.height - row * block)};
}

double CoarseMap::largest() const {
  double max_value = 0;
  for (const double value : values)
    max_value = std::abs(value) > max_value ? std::abs(value) : max_value;
  return max_value;
}

Image CoarseMap::draw(const std::function<Colour(double)>& shade) const {
  Image image(width, height, kNodataColour);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (inhabited[i]) image.pixels[i] = std::isnan(values[i]) ? kNoValueColour : shade(values[i]);
  }
  return image;
}

CellMap::CellMap(const Scenario& scenario, const PolicyResults& policy, MapKind kind)
    : lattice_(*scenario.lattice),
      geometry_(lattice_.geometry),
      sums_(policy.arrivals),
      kind_(kind),
      replicates_(static_cast<double>(policy.outcomes.size())),
      dt_(scenario.run->dt),
      start_time_(scenario.run->time_at(0)),
      padded_width_(std::size_t{geometry_.pitch()} * kernels::kWordBits) {}

void CellMap::read_row(std::uint32_t y, std::span<double> row, std::span<double> counts) const {
  if (kind_ == MapKind::kAttack) {
    sums_.infections.read_row(geometry_, y, row);
    for (std::uint32_t x = 0; x < geometry_.width; ++x) {
      const auto heads = static_cast<double>(lattice_.heads_at(x, y));
      row[x] = heads > 0 ? row[x] / (replicates_ * heads) : NAN;
    }
    return;
  }
  sums_.infected.read_row(geometry_, y, counts);
  if (kind_ == MapKind::kRisk) {
    for (std::size_t x = 0; x < row.size(); ++x) row[x] = counts[x] / replicates_;
    return;
  }
  sums_.steps.read_row(geometry_, y, row);
  // 0 / 0 is NaN, whose sign differs between processors.
  for (std::size_t x = 0; x < row.size(); ++x)
    row[x] = std::abs(start_time_ + row[x] / counts[x] * dt_);
}

void CellMap::write_npy(std::ostream& out) const {
  constexpr std::size_t kValuesAtOnce = 1 << 15;
  out << npy_header("<f8", {geometry_.height, geometry_.width});
  std::vector<double> counts(padded_width_);
  std::vector<double> rows(kValuesAtOnce + padded_width_);
  std::size_t filled = 0;
  for (std::uint32_t y = 0; y < geometry_.height; ++y) {
    read_row(y, {&rows[filled], padded_width_}, counts);
    filled += geometry_.width;
    if (filled < kValuesAtOnce && y + 1 < geometry_.height) continue;
    out.write(reinterpret_cast<const char*>(rows.data()),
              static_cast<std::streamsize>(filled * sizeof(double)));
    filled = 0;
  }
}

std::string CellMap::as_geotiff(const Georeference& georeference) const {
  std::vector<double> counts(padded_width_);
  std::vector<double> row(padded_width_);
  const auto read = [&](std::uint32_t y, double* values) {
    read_row(y, row, counts);
    std::copy_n(row.begin(), geometry_.width, values);
    for (std::uint32_t x = 0; x < geometry_.width; ++x) {
      if (values[x] == 0 && lattice_.is_wall(x, y)) values[x] = NAN;
    }
  };
  return encode_geotiff(NumberRaster{geometry_.width, geometry_.height, read}, georeference);
}

CoarseMap CellMap::coarse(std::uint32_t block) const {
  CoarseMap map{block, static_cast<std::uint32_t>(kernels::divide_up(geometry_.width, block)),
                static_cast<std::uint32_t>(kernels::divide_up(geometry_.height, block))};
  std::vector<double> row(padded_width_);
  std::vector<double> infected(map.width);
  std::vector<double> steps(map.width);
  for (std::uint32_t top = 0; top < geometry_.height; top += block) {
    const std::uint32_t rows = std::min(block, geometry_.height - top);
    const auto sum = [&](const CellNumbers& numbers, std::vector<double>& sums) {
      CellNumbers columns;
      for (std::uint32_t y = top; y < top + rows; ++y) columns.add(numbers.row(geometry_, y));
      columns.read_row(geometry_, 0, row);
      sum_by_block(std::span(row).first(geometry_.width), block, sums.data());
    };
    sum(kind_ == MapKind::kAttack ? sums_.infections : sums_.infected, infected);
    if (kind_ == MapKind::kArrival) sum(sums_.steps, steps);
    for (std::uint32_t x = 0; x < map.width; ++x) {
      const kernels::Rectangle area = square_at(geometry_, block, x, top / block);
      const auto inhabitants =
          static_cast<double>(kind_ == MapKind::kAttack ? lattice_.inhabitants_in(area)
                                                        : lattice_.habitable_cells_in(area));
      map.inhabited.push_back(inhabitants > 0);
      // Those who move may be infected in a cell that started empty, which has no attack rate.
      const double rate = inhabitants > 0 ? infected[x] / (replicates_ * inhabitants) : NAN;
      map.values.push_back(kind_ == MapKind::kArrival ? start_time_ + steps[x] / infected[x] * dt_
                                                      : rate);
    }
  }
  return map;
}

Image CellMap::draw() const {
  constexpr std::uint32_t kMaxSide = 1024;
  const CoarseMap map = coarse(block_for(geometry_, kMaxSide));
  const double top = kind_ == MapKind::kRisk
                         ? 1
                         : std::max(map.largest(), kind_ == MapKind::kArrival ? dt_ : 1e-300);
  return map.draw([&](double value) { return map_shade(value / top); });
}

}  // namespace epigrid::host
