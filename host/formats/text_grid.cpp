// Grids as delimited text, and ESRI's ASCII grids, which are that under a header.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "host/base/input_error.hpp"
#include "host/formats/delimited.hpp"
#include "host/formats/grid.hpp"

namespace epigrid::host {
namespace {

void store_field(Grid& grid, std::uint64_t cell, const DelimitedText& table,
                 const std::string& field, std::optional<double> no_data = {}) {
  constexpr std::size_t kMostWords = 255;
  if (const std::optional<double> number = table.number(field)) {
    // A float's lowest value, which is a common mark, is printed to various numbers of digits.
    const bool missing =
        no_data && (*number == *no_data ||
                    (std::abs(*no_data) > 1e30 && std::abs(*number / *no_data - 1) < 1e-5));
    grid.values[cell] = missing ? Grid::kNoData : to_float(*number);
    return;
  }
  if (field.empty()) grid.fail_at(cell, "the field is empty; write NA where nobody lives");
  const std::size_t word =
      std::find(grid.words.begin(), grid.words.end(), field) - grid.words.begin();
  if (word == kMostWords)
    grid.fail_at(cell,
                 fmt::format("there are more than {} different words in the grid", kMostWords));
  if (word == grid.words.size()) grid.words.push_back(field);
  grid.tags.resize(grid.values.size());
  grid.tags[cell] = word + 1;
}

bool is_esri_key(const std::string& field) {
  constexpr std::array kKeys{"ncols",     "nrows",    "xllcorner", "yllcorner", "xllcenter",
                             "yllcenter", "cellsize", "dx",        "dy",        "nodata_value"};
  return std::find(kKeys.begin(), kKeys.end(), to_lower(field)) != kKeys.end();
}

/// The format lets a row run over several lines, so only the number of values has to fit.
void read_esri(DelimitedText table, std::size_t text_size, Grid& grid) {
  std::map<std::string, std::optional<double>> header;
  for (; !table.fields().empty() && is_esri_key(table.fields().front()); table.next_row()) {
    header[to_lower(table.fields().front())] =
        table.fields().size() == 2 ? table.number(table.fields().back()) : std::nullopt;
  }
  const auto side = [&](const char* key) {
    const double value = header[key].value_or(0);
    if (value < 1 || value > 0x1p32 || value != std::floor(value))
      grid.fail(fmt::format("the header needs {} and a whole number above 0", key));
    return static_cast<std::uint64_t>(value);
  };
  if (static_cast<double>(side("ncols")) * static_cast<double>(side("nrows")) >
      static_cast<double>(text_size)) {
    grid.fail(fmt::format("the file is too short for ncols = {} and nrows = {}", side("ncols"),
                          side("nrows")));
  }
  grid.resize(side("ncols"), side("nrows"));
  const std::optional<double> no_data =
      header.contains("nodata_value") ? header["nodata_value"] : -9999;
  const bool a_row_a_line = table.fields().size() == grid.width;
  std::uint64_t cell = 0;
  for (; !table.fields().empty(); table.next_row()) {
    if (cell + table.fields().size() > grid.values.size() ||
        (a_row_a_line && table.fields().size() != grid.width)) {
      grid.fail(fmt::format(
          "row {} (line {}) has {} values, but the header says {} rows of {} columns",
          cell / grid.width + 1, table.line(), table.fields().size(), grid.height, grid.width));
    }
    for (const std::string& field : table.fields())
      store_field(grid, cell++, table, field, no_data);
  }
  if (cell < grid.values.size())
    grid.fail_at(cell, fmt::format("the values end here, but the header says {} rows of {} columns",
                                   grid.height, grid.width));
}

/// R numbers its columns V1, V2 and so on. With row names, it and pandas leave the corner blank.
bool is_header(const std::vector<std::string>& fields) {
  const std::size_t first = fields.front().empty() ? 1 : 0;
  const auto counts = [&](const std::string& prefix, std::size_t from) {
    for (std::size_t i = first; i < fields.size(); ++i) {
      if (fields[i] != prefix + std::to_string(from + i - first)) return false;
    }
    return true;
  };
  return counts("V", 1) || counts("X", 1) || (first == 1 && (counts("", 0) || counts("", 1)));
}

void read_delimited(DelimitedText table, Grid& grid) {
  table.next_row();
  if (table.fields().empty()) grid.fail("the file is empty");
  if (table.fields().front().starts_with("```"))
    grid.fail("remove the Markdown fence around the grid");
  const std::size_t fields = table.fields().size();
  const bool headed = is_header(table.fields());
  const std::size_t labels = headed && table.fields().front().empty() ? 1 : 0;
  if (headed) table.next_row();
  std::uint64_t rows = 0;
  for (DelimitedText ahead = table; !ahead.fields().empty(); ahead.next_row(), ++rows) {
    if (ahead.fields().size() == fields) continue;
    grid.fail(
        fmt::format("row {} (line {}) has {} columns, but the first has {}; a grid has no title, "
                    "and NA where nobody lives",
                    rows + 1, ahead.line(), ahead.fields().size() - labels, fields - labels));
  }
  grid.resize(fields - labels, rows);
  for (std::uint64_t cell = 0; !table.fields().empty(); table.next_row()) {
    for (std::size_t i = labels; i < fields; ++i)
      store_field(grid, cell++, table, table.fields()[i]);
  }
}

}  // namespace

void read_text_grid(std::string_view text, Grid& grid) {
  DelimitedText spaced(text, ' ');
  if (spaced.next_row() && spaced.fields().size() == 2 && is_esri_key(spaced.fields().front()))
    return read_esri(spaced, text.size(), grid);
  read_delimited(DelimitedText(text), grid);
}

}  // namespace epigrid::host
