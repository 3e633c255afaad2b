#include "host/scenario/landscape/polygon_map.hpp"

#include <fmt/format.h>

#include "host/io/vector/rasterize.hpp"
#include "host/scenario/read/input_files.hpp"

namespace epigrid::host {

std::optional<PolygonMap> PolygonMap::read(const Field& field, ReadContext& context) {
  if (!names_a_file(field.text())) return std::nullopt;
  if (const std::string name = to_lower(field.text());
      name.ends_with(".shp") || name.ends_with(".gpkg") || name.ends_with(".kml")) {
    field.fail(
        fmt::format("polygons are read from GeoJSON; convert the file with ogr2ogr "
                    "-f GeoJSON polygons.geojson {}",
                    field.text()));
  }
  Diagnostics unused;
  const InputFile file = find_input_file(field, context, unused);
  if (!is_geojson(file.path, *file.bytes)) return std::nullopt;
  const InputFile own = read_input_file(field, context);
  return PolygonMap(field.origin(), own.path,
                    parse_geojson(*own.bytes, own.path, context.scenario.diagnostics));
}

std::vector<std::string> PolygonMap::names(const Section& table) const {
  const auto field = table.find("property");
  const std::string property = field ? field->text() : "name";
  std::vector<std::string> names;
  for (const Feature& feature : polygons_.features) {
    const auto found = feature.properties.find(property);
    if (found != feature.properties.end() && !found->second.empty()) {
      names.push_back(found->second);
      continue;
    }
    std::vector<std::string> others;
    for (const auto& [key, value] : feature.properties) others.push_back(key);
    (field ? field->origin() : origin_)
        .fail(fmt::format(
            R"(feature {} of {} has no "{}"; give {}.property the one with the names{})",
            names.size() + 1, path_, property, table.origin().key,
            others.empty() ? "" : ", from among " + join_names(others)));
  }
  return names;
}

void PolygonMap::fail_as_misplaced(const Georeference& grid, const std::string& problem) const {
  origin_.fail(fmt::format(
      "{}. Bring them to the raster's coordinate system with ogr2ogr -t_srs {} reprojected.geojson "
      "{}",
      problem, grid.epsg_code() != 0 ? fmt::format("EPSG:{}", grid.epsg_code()) : "SYSTEM", path_));
}

std::vector<std::uint16_t> PolygonMap::labels_by_pixel(
    ParsedScenario& scenario, std::uint32_t zoom, std::span<const std::uint16_t> labels) const {
  const LatticeSettings& lattice = *scenario.lattice;
  if (!lattice.georeference) {
    origin_.fail(
        "polygons need a raster with coordinates to lie on, such as a GeoTIFF or an ESRI ASCII "
        "grid as lattice.population; gdal_translate -a_ullr gives a raster its corners");
  }
  const Georeference grid = lattice.georeference->aggregated(zoom);
  if (polygons_.epsg_code != 0 && grid.epsg_code() != 0 &&
      polygons_.epsg_code != grid.epsg_code()) {
    fail_as_misplaced(grid, fmt::format("the polygons are in EPSG:{}, and the raster in EPSG:{}",
                                        polygons_.epsg_code, grid.epsg_code()));
  }
  const std::uint32_t width = lattice.geometry.width / zoom;
  const std::uint32_t height = lattice.geometry.height / zoom;
  std::vector<std::uint16_t> pixels(std::uint64_t{width} * height, kNoLabel);
  std::optional<Georeference::Coordinates> first;
  for (std::size_t f = 0; f < polygons_.features.size(); ++f) {
    for (const Polygon& polygon : polygons_.features[f].polygons) {
      if (!first && !polygon.front().empty()) first = polygon.front().front();
      rasterize(polygon, grid, width, height,
                [&](std::uint64_t y, std::uint32_t begin, std::uint32_t end) {
                  std::fill_n(pixels.data() + y * width + begin, end - begin,
                              labels.empty() ? 0 : labels[f]);
                });
    }
  }
  const std::size_t covered = pixels.size() - std::ranges::count(pixels, kNoLabel);
  if (covered == 0) {
    const Georeference::Coordinates point = first.value_or(Georeference::Coordinates{});
    fail_as_misplaced(grid,
                      fmt::format("no polygon holds the centre of a cell: the first starts at "
                                  "({:.10g}, {:.10g}), and the raster has its {}",
                                  point[0], point[1], grid.describe()));
  }
  InputPreview& preview = scenario.previews.emplace_back(InputPreview{origin_.key, path_});
  preview.facts = {
      {"format", "GeoJSON"},
      {"features", fmt::format("{}, which cover {} of {}", polygons_.features.size(),
                               format_fixed(static_cast<double>(covered)),
                               pluralize(static_cast<double>(pixels.size()), "cell"))}};
  preview.shade_categories(width, height, [&](std::uint64_t pixel) {
    return pixels[pixel] == kNoLabel ? -1 : pixels[pixel];
  });
  preview.caption = "The shades tell polygons apart, and white cells are in no polygon.";
  return pixels;
}

}  // namespace epigrid::host
