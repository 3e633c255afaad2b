#include "host/io/raster/grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/base/input_error.hpp"
#include "host/base/memory.hpp"
#include "host/io/binary/foreign_formats.hpp"
#include "host/io/binary/gzip.hpp"
#include "host/io/raster/sidecar/precedence.hpp"
#include "host/io/text/text_file.hpp"
#include "host/io/text/text_table.hpp"

namespace epigrid::host {
namespace {

void read_any_grid(std::string_view bytes, Grid& grid) {
  using namespace std::string_view_literals;
  const std::string_view start = bytes.substr(0, 4);
  if (start == "\x89PNG") return read_png_grid(bytes, grid);
  if (bytes.starts_with("\x93NUMPY")) return read_npy_grid(bytes, grid);
  if (start == "II*\0"sv || start == "MM\0*"sv || start == "II+\0"sv || start == "MM\0+"sv)
    return read_tiff_grid(bytes, grid);
  refuse_foreign_format(bytes, grid.name, "GeoTIFF, PNG, CSV, ESRI ASCII grid or .npy");
  if (bytes.starts_with("<VRTDataset"))
    grid.fail("this is a virtual raster; write it out as a GeoTIFF with gdal_translate");
  if (bytes.starts_with('{') && bytes.substr(0, 200).find("\"type\"") != std::string_view::npos)
    grid.fail(
        "this is GeoJSON, where a grid is needed; gdal_rasterize -a makes one from a property");
  std::string decoded;
  read_text_grid(view_as_text(bytes, decoded, grid.name, grid.diagnostics), grid);
}

void turn_north_up(Grid& grid) {
  Georeference& georeference = *grid.georeference;
  if (!georeference.is_south_up()) return;
  georeference.corner = georeference.at(0, grid.height);
  georeference.down[1] = -georeference.down[1];
  const auto flip = [&](auto& cells) {
    for (std::uint64_t y = 0; y < grid.height / 2 && !cells.empty(); ++y) {
      const auto row = cells.begin() + y * grid.width;
      std::swap_ranges(row, row + grid.width, cells.end() - (y + 1) * grid.width);
    }
  };
  flip(grid.values);
  flip(grid.tags);
  if (!grid.residuals.empty()) grid.residuals.resize(grid.values.size());
  flip(grid.residuals);
  grid.notes.emplace_back("its rows run from south to north, and were flipped");
}

}  // namespace

void Grid::require_room(double cells, const std::string& size, double more_bytes) const {
  // A value, its tag, and what it comes to mean.
  const double bytes_while_reading = options.is_exact ? 21 : 6;
  if (cells > options.max_pixels) {
    fail(fmt::format("the grid is {}, and the limit is {} cells; crop it or coarsen it", size,
                     options.max_pixels));
  }
  const double bytes = cells * bytes_while_reading + more_bytes;
  if (bytes > 1e7 && bytes > available_memory()) {
    fail(fmt::format("reading a grid of {} needs {} of memory, and {} is available", size,
                     format_bytes(bytes), format_available()));
  }
}

void Grid::reserve(std::uint64_t columns, std::uint64_t rows, double more_bytes) {
  const double cells = static_cast<double>(columns) * static_cast<double>(rows);
  if (cells == 0) fail("the grid has no cells");
  require_room(cells, fmt::format("{} x {}", columns, rows), more_bytes);
  width = columns;
  height = rows;
  values.reserve(columns * rows);
}

void Grid::resize(std::uint64_t columns, std::uint64_t rows) {
  reserve(columns, rows);
  values.resize(columns * rows);
}

std::size_t Grid::choose_band(const std::vector<std::string>& names, std::string_view what) {
  const std::uint32_t chosen = std::exchange(options.band, 0);
  const auto named = [&](std::size_t b) {
    return fmt::format("{}{}", b + 1, names[b].empty() ? "" : " (" + names[b] + ")");
  };
  if (chosen > names.size() || (chosen == 0 && names.size() > 1)) {
    std::vector<std::string> all(names.size());
    for (std::size_t b = 0; b < all.size(); ++b) all[b] = named(b);
    fail(fmt::format(
        "the file has {}, numbered {}; say which to read, as in {} = 1{}",
        pluralize(static_cast<double>(names.size()), std::string(what)), join_names(all),
        options.band_key,
        options.takes_stack ? R"(, or give "every" if they follow each other in time)" : ""));
  }
  if (names.size() > 1) format += fmt::format(", {} {}", what, named(chosen - 1));
  band_count = std::max<std::uint32_t>(band_count, names.size());
  band = std::max(chosen, 1U) - 1;
  band_name = names[band];
  return band;
}

void Grid::fail(std::string_view problem) const { Origin{name, ""}.fail(problem); }

void Grid::fail_at(std::uint64_t cell, std::string_view problem) const {
  fail(fmt::format("row {}, column {} (x = {}, y = {}): {}", cell / width + 1, cell % width + 1,
                   cell % width, cell / width, problem));
}

Grid parse_grid(std::string_view bytes, const std::string& name, const GridOptions& options) try {
  Grid grid{name, options};
  load_aux_xml(grid);
  if (is_gzip(bytes)) {
    read_any_grid(gunzip(bytes, name, kMaxInputMebibytes), grid);
    grid.format += ", under gzip";
  } else {
    read_any_grid(bytes, grid);
  }
  if (grid.options.band != 0) grid.choose_band({""}, "band");
  apply_sidecars(grid);
  if (grid.georeference && !grid.georeference->is_valid()) grid.georeference.reset();
  if (grid.georeference) turn_north_up(grid);
  return grid;
} catch (const std::bad_alloc&) {
  Origin{name, ""}.fail(fmt::format("the grid is too large for the {} of memory that is available",
                                    format_available()));
}

}  // namespace epigrid::host
