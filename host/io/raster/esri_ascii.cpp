// The ASCII grids of ESRI and of GRASS: lines with a key and its value, and then the values.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "host/base/input_error.hpp"
#include "host/io/raster/text_grid.hpp"
#include "host/io/text/text_file.hpp"

namespace epigrid::host {
namespace {

class GridHeader {
 public:
  /// Leaves `lines` before the first row of values.
  explicit GridHeader(Lines& lines) {
    constexpr int kMaxTitleLines = 10;
    int titles = 0;
    for (Lines ahead = lines; ahead.next(); lines = ahead) {
      if (!take(ahead.text()) && (!entries_.empty() || ++titles > kMaxTitleLines)) break;
    }
  }

  bool has(const std::string& key) const { return entries_.contains(key); }
  std::string text(const std::string& key) const { return has(key) ? entries_.at(key) : ""; }
  std::optional<double> number(const std::string& key) const { return read_number(text(key), ' '); }
  /// A spreadsheet may have saved the file again.
  char delimiter() const { return delimiter_; }

  /// GRASS writes degrees as 45:30:10N.
  std::optional<double> edge(const std::string& key) const {
    std::string value = to_lower(text(key));
    if (value.empty() || !is_letter(value.back())) return number(key);
    double unit = value.back() == 's' || value.back() == 'w' ? -1 : 1;
    value.pop_back();
    double degrees = 0;
    for (Fields parts(value, ':'); parts.next(); unit /= 60)
      degrees += unit * parse_number(parts.text()).value_or(NAN);
    return degrees;
  }

 private:
  bool take(std::string_view line) {
    static const std::set<std::string> kKeys{
        "ncols", "nrows", "xllcorner", "yllcorner", "xllcenter",  "yllcenter",   "cellsize",
        "dx",    "dy",    "nodata",    "north",     "south",      "east",        "west",
        "rows",  "cols",  "null",      "type",      "multiplier", "nodata_value"};
    constexpr std::string_view kBetween = " \t:=,;\"";
    const std::size_t start = std::min(line.find_first_not_of(" \t\""), line.size());
    const std::size_t end = std::min(line.find_first_of(kBetween, start), line.size());
    const std::string key = to_lower(line.substr(start, std::min<std::size_t>(end - start, 20)));
    const std::size_t first = line.find_first_not_of(kBetween, end);
    if (!kKeys.contains(key) || first == std::string_view::npos) return false;
    const std::string_view gap = line.substr(end, first - end);
    const std::string_view value = line.substr(first, line.find_last_not_of(kBetween) + 1 - first);
    // A row of values may start with either word.
    if ((key == "null" && !gap.starts_with(':')) ||
        (key == "nodata" && (has("nodata_value") || value.find(' ') != std::string_view::npos)))
      return false;
    if (const std::size_t at = gap.find_first_of(",;"); at != std::string_view::npos)
      delimiter_ = gap[at];
    entries_[key == "nodata" ? "nodata_value" : key] = value.substr(0, 100);
    return true;
  }

  std::map<std::string, std::string> entries_;
  char delimiter_ = ' ';
};

std::optional<Georeference> esri_georeference(const GridHeader& header, std::uint32_t rows) {
  const double across = header.number(header.has("dx") ? "dx" : "cellsize").value_or(NAN);
  const double up = header.number(header.has("dy") ? "dy" : "cellsize").value_or(NAN);
  const auto low_edge = [&](const std::string& axis, double pixel) {
    return header.number(axis + "llcorner")
        .value_or(header.number(axis + "llcenter").value_or(NAN) - pixel / 2);
  };
  if (!(across > 0 && up > 0)) return std::nullopt;
  return Georeference::north_up(low_edge("x", across), low_edge("y", up) + rows * up, across, up);
}

std::optional<Georeference> grass_georeference(const GridHeader& header, const Grid& grid) {
  const auto edge = [&](const char* key) { return header.edge(key).value_or(NAN); };
  if (!(edge("east") > edge("west") && edge("north") > edge("south"))) return std::nullopt;
  return Georeference::north_up(edge("west"), edge("north"),
                                (edge("east") - edge("west")) / grid.width,
                                (edge("north") - edge("south")) / grid.height);
}

/// The formats let a row run over several lines, so only the number of values has to fit.
void read_rows(Lines lines, char delimiter, const std::string& null, FieldStore store, Grid& grid) {
  const std::string promised =
      fmt::format("the header says {} rows of {} columns", grid.height, grid.width);
  bool a_row_a_line = false;
  std::uint64_t cell = 0;
  while (lines.next()) {
    const std::uint64_t first = cell;
    for (Fields fields(lines.text(), delimiter); fields.next();) {
      if (fields.text().empty()) continue;
      if (cell < grid.values.size() && fields.text() == null) {
        grid.values[cell] = Grid::kNoData;
      } else if (cell < grid.values.size()) {
        store.store(cell, fields.text());
      }
      ++cell;
    }
    if (first == 0) a_row_a_line = cell == grid.width;
    if (cell > grid.values.size() ||
        (a_row_a_line && cell != first && cell - first != grid.width)) {
      grid.fail(fmt::format("row {} (line {}) has {} values, but {}", first / grid.width + 1,
                            lines.number(), cell - first, promised));
    }
  }
  if (cell < grid.values.size()) grid.fail_at(cell, "the values end here, but " + promised);
}

}  // namespace

bool read_esri_ascii(std::string_view text, Grid& grid) {
  Lines lines(text);
  const GridHeader header(lines);
  const bool of_esri = header.has("ncols") || header.has("nrows");
  if (!of_esri && !(header.has("north") && (header.has("rows") || header.has("cols"))))
    return false;
  const auto side = [&](const char* key) {
    const double value = header.number(key).value_or(0);
    if (value < 1 || value > 0x1p32 || value != std::floor(value))
      grid.fail(fmt::format("the header needs {} and a whole number above 0", key));
    return value;
  };
  const char* across = of_esri ? "ncols" : "cols";
  const char* down = of_esri ? "nrows" : "rows";
  if (side(across) * side(down) > static_cast<double>(text.size())) {
    grid.fail(fmt::format("the file is too short for {} = {} and {} = {}", across, side(across),
                          down, side(down)));
  }
  grid.resize(static_cast<std::uint64_t>(side(across)), static_cast<std::uint64_t>(side(down)));
  grid.format = of_esri ? "ESRI ASCII grid" : "GRASS ASCII grid";
  grid.georeference =
      of_esri ? esri_georeference(header, grid.height) : grass_georeference(header, grid);

  std::string null = header.text(of_esri ? "nodata_value" : "null");
  grid.driver = Grid::Driver::kAsciiGrid;
  grid.has_own_no_data = !null.empty();
  if (null.empty()) null = of_esri ? "-9999" : "*";
  grid.nodata_names.insert("the no-data value " + null);
  read_rows(lines, header.delimiter(), null,
            {grid, header.delimiter(), grid.options.decimal, read_number(null, ' ')}, grid);
  if (const double factor = header.number("multiplier").value_or(1); factor != 1) {
    for (std::uint64_t cell = 0; cell < grid.values.size(); ++cell)
      grid.set(cell, grid.exact_at(cell) * factor);
    grid.notes.push_back(
        fmt::format("its values were multiplied by {}, as the file specifies", factor));
  }
  return true;
}

}  // namespace epigrid::host
