#include "host/formats/grid.hpp"

#include <fmt/core.h>

#include "host/base/input_error.hpp"
#include "host/base/memory.hpp"
#include "host/formats/text_file.hpp"

namespace epigrid::host {

void Grid::resize(std::uint64_t columns, std::uint64_t rows) {
  constexpr double kMostCells = 0x1p30;
  constexpr double kBytesWhileReading = 12;
  const double cells = static_cast<double>(columns) * static_cast<double>(rows);
  if (cells == 0) fail("the grid has no cells");
  if (cells > kMostCells)
    fail(fmt::format("the grid is {} x {}, and the limit is {} cells", columns, rows, kMostCells));
  if (cells > 1e6 && cells * kBytesWhileReading > available_memory()) {
    fail(fmt::format("reading a grid of {} x {} needs {} of memory, and {} is available", columns,
                     rows, format_bytes(cells * kBytesWhileReading),
                     format_bytes(available_memory())));
  }
  width = columns;
  height = rows;
  values.resize(columns * rows);
}

void Grid::fail(std::string_view problem) const { Origin{name, ""}.fail(problem); }

void Grid::fail_at(std::uint64_t cell, std::string_view problem) const {
  fail(fmt::format("row {}, column {} (x = {}, y = {}): {}", cell / width + 1, cell % width + 1,
                   cell % width, cell / width, problem));
}

Grid parse_grid(const std::string& bytes, const std::string& name,
                std::vector<std::string>& warnings) {
  using namespace std::string_view_literals;
  Grid grid;
  grid.name = name;
  for (const auto& [start, format] : {std::pair("\xFF\xD8\xFF"sv, "JPEG"),
                                      {"II*\0"sv, "TIFF"},
                                      {"MM\0*"sv, "TIFF"},
                                      {"GIF8"sv, "GIF"},
                                      {"PK\3\4"sv, "ZIP, such as .xlsx or .npz"},
                                      {"\x1F\x8B"sv, "gzip"}}) {
    if (bytes.starts_with(start))
      grid.fail(
          fmt::format("this is {}; save the grid as PNG, CSV, ESRI ASCII grid or .npy", format));
  }
  if (bytes.starts_with("\x89PNG")) {
    read_png_grid(bytes, grid);
  } else if (bytes.starts_with("\x93NUMPY")) {
    read_npy_grid(bytes, grid);
  } else {
    read_text_grid(decode_text(bytes, name, warnings), grid);
  }
  return grid;
}

}  // namespace epigrid::host
