#include "host/scenario/landscape/map_units.hpp"

#include <fmt/format.h>

#include <numbers>

#include "analysis/model/arithmetic.hpp"
#include "host/io/raster/pixel_shape.hpp"

namespace epigrid::host {
namespace {

/// Returns the metres in a degree of longitude and in one of latitude, on the WGS 84 ellipsoid.
std::array<double, 2> metres_in_a_degree(double latitude) {
  constexpr double kEquator = 6378137 * std::numbers::pi / 180;
  constexpr double kEccentricitySquared = 0.00669437999014;
  const double angle = latitude * std::numbers::pi / 180;
  const double cosine = analysis::ExactArithmetic::apply(analysis::Operation::kCos, angle, angle);
  const double squared = 1 - kEccentricitySquared * (1 - cosine * cosine);
  return {kEquator * cosine / std::sqrt(squared),
          kEquator * (1 - kEccentricitySquared) / (squared * std::sqrt(squared))};
}

std::optional<double> metres_in_a_map_unit(const Georeference& georeference) {
  constexpr std::uint16_t kLinearUnitKey = 3076;
  // By their EPSG codes: the metre, the foot, the US survey foot and the kilometre.
  const std::map<int, double> metres{
      {9001, 1}, {9002, 0.3048}, {9003, 1200.0 / 3937}, {9036, 1000}};
  const std::uint16_t* const code = georeference.key(kLinearUnitKey);
  if (code != nullptr && metres.contains(*code)) return metres.at(*code);
  if (code == nullptr && to_lower(georeference.key_text).find("foot") == std::string::npos)
    return 1;
  return std::nullopt;
}

constexpr int kWebMercator = 3857;

}  // namespace

std::optional<double> cell_width_in_metres(const LatticeSettings& lattice) {
  const std::optional<Georeference>& grid = lattice.georeference;
  if (!grid || !grid->has_system() || !grid->is_upright() || grid->epsg_code() == kWebMercator)
    return std::nullopt;
  const double middle = grid->at(0, lattice.geometry.height / 2.0)[1];
  if (grid->is_geographic() && !(std::abs(middle) < 90)) return std::nullopt;
  const std::optional<double> unit =
      grid->is_geographic() ? metres_in_a_degree(middle)[0] : metres_in_a_map_unit(*grid);
  return unit ? std::optional(std::abs(grid->across[0]) * *unit) : std::nullopt;
}

CellSize read_cell_size(const Field& unit, ParsedScenario& scenario) {
  const std::string name = unit.spec().keywords[unit.keyword()];
  const LatticeSettings& lattice = *scenario.lattice;
  if (!lattice.georeference) {
    unit.fail(
        "this needs a raster with a pixel size, such as a GeoTIFF or an ESRI ASCII grid; "
        "without it, lengths are in cells");
  }
  const Georeference& grid = *lattice.georeference;
  if (!grid.is_upright() || grid.across[0] < 0)
    unit.fail("the raster is turned or mirrored; make north its top with gdalwarp");
  const double middle = grid.at(0, lattice.geometry.height / 2.0)[1];
  if (grid.is_geographic() && !(std::abs(middle) < 90))
    unit.fail(fmt::format("the raster is said to be in degrees, but its middle is at latitude {:g}",
                          middle));
  if (!grid.is_geographic() && !metres_in_a_map_unit(grid)) {
    unit.fail(
        "the raster's unit of length is not known here; reproject it to a system in metres with "
        "gdalwarp -t_srs");
  }
  const double each = metres_in_a_map_unit(grid).value_or(0);
  const std::array metres =
      grid.is_geographic() ? metres_in_a_degree(middle) : std::array{each, each};
  if (grid.epsg_code() == kWebMercator && std::abs(middle) > 1e6) {
    scenario.diagnostics.push_back(
        warning("lengths_in_web_mercator", unit.origin(),
                "the raster is in Web Mercator, whose metres are shorter on the ground away from "
                "the equator; reproject it to a local system, such as UTM, with gdalwarp -t_srs"));
  }
  if (is_probably_in_degrees(grid, lattice.geometry.width, lattice.geometry.height)) {
    scenario.diagnostics.push_back(
        warning("degrees_taken_as_metres", unit.origin(),
                fmt::format("the raster has no coordinate system, so its cells of {:g} are taken "
                            "as metres. If they are "
                            "degrees, say so with gdal_translate -a_srs EPSG:4326",
                            grid.across[0])));
  }
  const double per_unit = name == "km" ? 1000 : 1;
  return {grid.across[0] * metres[0] / per_unit, -grid.down[1] * metres[1] / per_unit, name};
}

void read_round_ring(const Section& table, const CellSize& size, kernels::Action& action) {
  // A centre at just the radius is in the ring, whatever the rounding.
  constexpr double kSlack = 1e-9;
  const auto outer = table.find("radius");
  if (!outer)
    table.origin().fail(
        fmt::format(R"(with lattice.unit, a ring needs a "radius" in {})", size.unit));
  const double radius = outer->number_in(Domain::kNonNegative);
  const double cells = std::ceil(radius / std::min(size.width, size.height));
  if (cells > kernels::kMaxRingRadius) {
    outer->fail(fmt::format("{:g} {} is {:.0f} cells, and the limit is {}", radius, size.unit,
                            cells, kernels::kMaxRingRadius));
  }
  const auto field = table.find("inner_radius");
  const double inner = field ? field->number_in(Domain::kNonNegative) : 0;
  if (inner > radius)
    field->fail(fmt::format("this is beyond radius = {:g}, so the ring would be empty", radius));
  const auto squared = [&](double length) { return (length / size.width) * (length / size.width); };
  action.radius = std::max(static_cast<std::uint32_t>(cells), 1U);
  action.round = {size.height / size.width, squared(inner) * (1 - kSlack),
                  squared(radius) * (1 + kSlack)};
}

std::array<std::uint32_t, 2> read_position(const Field& at, const LatticeSettings& lattice) {
  const std::vector<Field> pair = at.list();
  if (pair.size() != 2) at.fail("expected [x, y], in the raster's coordinates");
  if (!lattice.georeference)
    at.fail(R"(this needs a raster with coordinates; without one, give the cell's "x" and "y")");
  const auto [x, y] = lattice.georeference->pixel_at({pair[0].number(), pair[1].number()});
  if (!(x >= 0 && x < lattice.geometry.width && y >= 0 && y < lattice.geometry.height)) {
    at.fail(
        fmt::format("this lies outside the lattice, which has its {}; give the point in the "
                    "raster's coordinate "
                    "system, as gdaltransform converts it, with the easting or the longitude first",
                    lattice.georeference->describe()));
  }
  return {static_cast<std::uint32_t>(x), static_cast<std::uint32_t>(y)};
}

}  // namespace epigrid::host
