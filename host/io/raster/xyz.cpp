// Grids with a row for each pixel, as a GIS exports them and as data frames hold them.
#include <fmt/format.h>

#include <algorithm>
#include <unordered_set>

#include "host/base/input_error.hpp"
#include "host/io/raster/text_grid.hpp"
#include "host/io/text/text_file.hpp"

namespace epigrid::host {
namespace {

struct PointColumns {
  std::size_t x = 0;
  std::size_t y = 1;
  bool y_counts_rows = false;  ///< Whether y is a row number, which rises downwards.
  std::vector<std::size_t> values{2};
  std::vector<std::string> value_names{""};
};

std::optional<PointColumns> columns_named(const std::vector<std::string>& header) {
  static const std::set<std::string> kAcross{"x",      "lon",     "long", "lng",    "longitude",
                                             "east",   "easting", "col",  "column", "xcoord",
                                             "coordx", "pointx",  "var2"};
  static const std::set<std::string> kUp{"y",        "lat",    "latitude", "north",
                                         "northing", "ycoord", "coordy",   "pointy"};
  static const std::set<std::string> kDown{"row", "var1"};
  static const std::set<std::string> kNumbering{"",     "id",       "fid",     "oid",     "index",
                                                "cell", "objectid", "pointid", "unnamed0"};
  PointColumns columns{SIZE_MAX, SIZE_MAX, false, {}, {}};
  for (std::size_t c = 0; c < header.size(); ++c) {
    std::string name = to_lower(header[c].substr(0, header[c].find_first_of("([")));
    std::erase_if(name, [](char letter) { return !is_letter(letter) && !is_digit(letter); });
    if (kAcross.contains(name)) {
      columns.x = std::min(columns.x, c);
    } else if (kUp.contains(name) || kDown.contains(name)) {
      if (columns.y == SIZE_MAX)
        std::tie(columns.y, columns.y_counts_rows) = std::pair(c, kDown.contains(name));
    } else if (!kNumbering.contains(name)) {
      columns.values.push_back(c);
      columns.value_names.push_back(header[c]);
    }
  }
  if (columns.x == SIZE_MAX || columns.y == SIZE_MAX) return std::nullopt;
  return columns;
}

/// Evenly spaced coordinates, of which some may be missing and all may be rounded.
class Spacing {
 public:
  explicit Spacing(const std::unordered_set<double>& seen) {
    std::vector<double> sorted(seen.begin(), seen.end());
    std::ranges::sort(sorted);
    min = sorted.front();
    // Sums in floating point leave the same coordinate with different last digits.
    const double noise = 1e-11 * std::max(std::abs(min), std::abs(sorted.back()));
    std::vector<double> gaps;
    for (std::size_t i = 1; i < sorted.size(); ++i) {
      if (sorted[i] - sorted[i - 1] > noise) gaps.push_back(sorted[i] - sorted[i - 1]);
    }
    if (gaps.empty()) return;
    const double shortest = std::ranges::min(gaps);
    double sum = 0;
    double single = 0;
    for (const double gap : gaps) {
      if (gap < 1.5 * shortest) std::tie(sum, single) = std::pair(sum + gap, single + 1);
    }
    for (const double gap : gaps) count += std::round(gap / sum * single);
    step = (sorted.back() - min) / (count - 1);
    is_even = std::ranges::all_of(sorted, [&](double value) {
      return std::abs(min + index_of(value) * step - value) <= 0.2 * step;
    });
  }

  double index_of(double value) const { return step > 0 ? std::round((value - min) / step) : 0; }

  double min = 0;
  double step = 0;
  double count = 1;
  bool is_even = true;
};

class PointTable {
 public:
  PointTable(Lines lines, char delimiter, PointColumns columns)
      : lines_(lines), delimiter_(delimiter), columns_(std::move(columns)) {}

  struct Row {
    std::size_t line = 0;
    std::size_t fields = 0;
    std::optional<double> x{};
    std::optional<double> y{};
    std::string value{};
  };

  /// Until `use` returns false.
  template <class Use>
  void for_each(std::size_t value_column, const Use& use) const {
    for (Lines lines = lines_; lines.next();) {
      Row row{lines.number()};
      bool blank = true;
      for (Fields fields(lines.text(), delimiter_); fields.next(); ++row.fields) {
        blank = blank && fields.text().empty();
        if (row.fields == columns_.x) row.x = read_number(fields.text(), ' ');
        if (row.fields == columns_.y) row.y = read_number(fields.text(), ' ');
        if (row.fields == value_column) row.value = fields.text();
      }
      if (!blank && !use(row)) return;
    }
  }

  /// Such as a row of units. They have no digit.
  void skip_further_headers() {
    for (Lines ahead = lines_; ahead.next() && std::ranges::none_of(ahead.text(), is_digit);)
      lines_ = ahead;
  }

  /// Leaves out those that have remarks or the like, if the first row shows that.
  std::size_t choose_value_column(Grid& grid) const {
    std::vector<std::size_t> kept;
    std::vector<std::string> names;
    for (std::size_t v = 0; v < columns_.values.size(); ++v) {
      std::string first;
      for_each(columns_.values[v], [&](const Row& row) { return (first = row.value).empty(); });
      if (columns_.values.size() > 1 && std::ranges::none_of(first.substr(0, 2), is_digit) &&
          !grid.options.knows_word(first))
        continue;
      kept.push_back(columns_.values[v]);
      names.push_back(columns_.value_names[v]);
    }
    if (kept.empty()) {
      grid.fail(
          "the table has x and y, but no column of values; if its rows are individuals, count "
          "them by pixel first, as gdal_rasterize -add does");
    }
    return kept[grid.choose_band(names, "value column")];
  }

 private:
  Lines lines_;
  char delimiter_;
  PointColumns columns_;
};

struct PointSurvey {
  std::unordered_set<double> xs;
  std::unordered_set<double> ys;
  double rows = 0;
  bool could_be_values = true;
  std::string problem;

  PointSurvey(const PointTable& table, std::size_t value_column, const GridOptions& options) {
    constexpr std::size_t kMaxCoordinates = 1 << 22;
    table.for_each(value_column, [&](const PointTable::Row& row) {
      if (!row.x || !row.y || row.fields <= value_column) {
        problem = fmt::format("line {}: expected a number for x, one for y, and a value", row.line);
      } else if (xs.size() + ys.size() > kMaxCoordinates) {
        problem = fmt::format("there are more than {} different x and y", kMaxCoordinates);
      } else {
        ++rows;
        xs.insert(*row.x + 0.0);
        ys.insert(*row.y + 0.0);
        could_be_values = could_be_values && !options.holds_counts &&
                          options.knows_number(*row.x) && options.knows_number(*row.y);
      }
      return problem.empty();
    });
  }
};

}  // namespace

bool read_xyz(const std::vector<std::string>& header, Lines lines, char delimiter, Grid& grid) {
  const bool named = !header.empty();
  const std::optional<PointColumns> columns = named ? columns_named(header) : PointColumns();
  // Compartments may be called X, Y and Z.
  if (!columns || (named && std::ranges::all_of(header, grid.options.knows_word) &&
                   lines.rest().find_first_of("0123456789") == std::string_view::npos))
    return false;
  PointTable table(lines, delimiter, *columns);
  if (named) table.skip_further_headers();
  grid.format = "table of x, y and value";
  const std::size_t value_column =
      named ? table.choose_value_column(grid) : columns->values.front();
  const PointSurvey survey(table, value_column, grid.options);
  // Without names, it may be a grid that is three wide.
  if (!named && (!survey.problem.empty() || survey.rows < 4)) return false;
  if (!survey.problem.empty()) grid.fail(survey.problem);
  if (survey.rows == 0) grid.fail("there is a header, but no point");
  const Spacing x(survey.xs);
  const Spacing y(survey.ys);
  const bool is_expected = x.count == grid.options.width && y.count == grid.options.height;
  const double room = x.count * y.count / survey.rows;
  if (!named && (!x.is_even || !y.is_even || room < 1 ||
                 (!is_expected && (survey.could_be_values || room > (survey.rows > 50 ? 50 : 2)))))
    return false;
  if (!x.is_even || !y.is_even || !(room < 1e4)) {
    grid.fail(fmt::format(
        "the values of {} are not evenly spaced, so the points do not form a grid; make a raster "
        "of them first, as gdal_rasterize does",
        header[!x.is_even || (y.is_even && x.count > y.count) ? columns->x : columns->y]));
  }

  grid.resize(static_cast<std::uint64_t>(x.count), static_cast<std::uint64_t>(y.count));
  std::ranges::fill(grid.values, Grid::kNoData);
  if (room > 1) grid.nodata_names.insert("not in the table");
  std::vector<bool> given(grid.values.size());
  FieldStore store(grid, delimiter, decimal_mark_of(lines, delimiter, grid));
  table.for_each(value_column, [&](const PointTable::Row& row) {
    const double down =
        columns->y_counts_rows ? y.index_of(*row.y) : y.count - 1 - y.index_of(*row.y);
    const auto cell = static_cast<std::uint64_t>(down * x.count + x.index_of(*row.x));
    if (given[cell]) {
      grid.fail(fmt::format("line {}: the point ({}, {}) is given twice; keep one row for each",
                            row.line, *row.x, *row.y));
    }
    given[cell] = true;
    store.store(cell, row.value);
    return true;
  });
  if (columns->y_counts_rows) return true;
  grid.notes.emplace_back("the greatest y is at the top");
  const double across = x.step > 0 ? x.step : y.step;
  const double up = y.step > 0 ? y.step : x.step;
  grid.georeference =
      Georeference::north_up(x.min - across / 2, y.min + (y.count - 0.5) * up, across, up);
  return true;
}

}  // namespace epigrid::host
