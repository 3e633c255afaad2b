// Reads a grid that is written as rows and columns of delimited text.
//
// A blank field is a pixel with no data. But programs also pad tables, with a delimiter after each
// row and with rows of blank fields. So blank rows, and blank columns on the right, count as part
// of the grid only if it has other blank fields, or if the size that is expected says so.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/io/raster/grid_margins.hpp"
#include "host/io/raster/text_grid.hpp"
#include "host/io/text/text_table.hpp"

namespace epigrid::host {
namespace {

struct BlankRows {
  std::uint64_t above = 0;
  std::uint64_t between = 0;
  std::uint64_t below = 0;

  std::uint64_t all() const { return above + between + below; }
};

class MatrixReader {
 public:
  MatrixReader(const GridMargins& margins, Grid& grid)
      : margins_(margins), grid_(grid), labels_(margins.has_labels ? 1 : 0) {
    measure();
    choose_size();
  }

  void read() {
    grid_.resize(fields_ - labels_, rows_ + kept_.all());
    FieldStore store(grid_, margins_.delimiter,
                     decimal_mark_of(margins_.body, margins_.delimiter, grid_));
    std::uint64_t cell = 0;
    const auto add_blank_rows = [&](std::uint64_t count) {
      for (count *= grid_.width; count > 0; --count) store.store(cell++, "");
    };
    add_blank_rows(kept_.above);
    std::uint64_t row = 0;
    for (Lines lines = margins_.body; row < rows_ && lines.next();) {
      if (is_blank(lines.text())) {
        if (row > 0 && kept_.between > 0 && is_wide(lines.text())) add_blank_rows(1);
        continue;
      }
      ++row;
      Fields fields(lines.text(), margins_.delimiter);
      for (std::size_t i = 0; i < fields_ && fields.next(); ++i) {
        if (i >= labels_) store.store(cell++, fields.text());
      }
    }
    add_blank_rows(kept_.below);
  }

 private:
  bool is_blank(std::string_view line) const {
    if (is_blank_line(line)) return true;
    for (Fields fields(line, margins_.delimiter); fields.next();) {
      if (!fields.text().empty()) return false;
    }
    return true;
  }

  bool is_wide(std::string_view blank_line) const {
    return RowExtent(blank_line, margins_.delimiter).fields >= filled_until_;
  }

  void measure() {
    std::size_t min_filled = SIZE_MAX;
    for (Lines lines = margins_.body; lines.next();) {
      const RowExtent row(lines.text(), margins_.delimiter);
      if (row.filled == 0) continue;
      ++rows_;
      min_filled = std::min(min_filled, row.filled);
      min_fields_ = std::min(min_fields_, row.fields);
      filled_until_ = std::max(filled_until_, row.filled_until);
    }
    if (rows_ == 0) grid_.fail("the file is empty");
    const std::size_t headed = margins_.header_columns == 0 ? 0 : margins_.header_columns + labels_;
    if (filled_until_ > min_fields_ || headed > min_fields_ ||
        (headed != 0 && filled_until_ > headed))
      refuse_uneven_row(headed);
    filled_until_ = std::max(filled_until_, headed);
    has_blanks_ = min_filled < filled_until_;
    bool has_begun = false;
    for (Lines lines = margins_.body; lines.next();) {
      if (!is_blank(lines.text())) {
        (std::exchange(has_begun, true) ? found_.between : found_.above) += found_.below;
        found_.below = 0;
      } else if (is_wide(lines.text())) {
        ++found_.below;
      }
    }
  }

  [[noreturn]] void refuse_uneven_row(std::size_t headed) const {
    std::size_t usual = headed != 0 ? headed : margins_.usual_fields;
    std::uint64_t row = 0;
    for (Lines lines = margins_.body; lines.next();) {
      const RowExtent extent(lines.text(), margins_.delimiter);
      if (extent.filled == 0) continue;
      if (++row == 1 && usual == 0) usual = extent.fields;
      if (extent.filled_until <= usual &&
          extent.fields >= std::min(usual, std::max(filled_until_, headed)))
        continue;
      grid_.fail(fmt::format(
          "row {} (line {}) has {} columns, but {} {}; give each row as many, with NA or nothing "
          "between the delimiters where there is no value",
          row, lines.number(), extent.fields - labels_,
          headed != 0 ? "the header has" : "others have", usual - labels_));
    }
    grid_.fail("the rows differ in length");
  }

  void choose_size() {
    const bool headed = margins_.header_columns != 0;
    const std::uint64_t width = grid_.options.width + labels_;
    const bool knows_width = width >= filled_until_ && width <= min_fields_;
    fields_ = knows_width ? width : has_blanks_ && !headed ? min_fields_ : filled_until_;
    // Rows with labels are never blank.
    if ((has_blanks_ || fields_ > filled_until_) && labels_ == 0) kept_ = found_;
    const std::uint64_t height = grid_.options.height;
    if (height == rows_) kept_ = {};
    if (height > rows_ && height >= rows_ + found_.between && height <= rows_ + found_.all()) {
      // The rows that are too many are those after a title, or else those at the end.
      const std::uint64_t outer = height - rows_ - found_.between;
      const std::uint64_t above = margins_.title_lines > 0 ? outer - std::min(outer, found_.below)
                                                           : std::min(outer, found_.above);
      kept_ = {above, found_.between, outer - above};
    }
    if (height == 0 && kept_.between < found_.between && labels_ == 0) {
      grid_.diagnostics.push_back(warning(
          "blank_rows_dropped", {grid_.name, ""},
          fmt::format("{} of blank fields within the grid were skipped. Say which is meant: a "
                      "height of {} rows keeps them, with nobody there, and one of {} drops them",
                      pluralize(static_cast<double>(found_.between), "row"), rows_ + found_.all(),
                      rows_)));
    }
    const auto note = [&](std::uint64_t count, const char* thing, const char* fate) {
      if (count > 0) grid_.notes.push_back(pluralize(static_cast<double>(count), thing) + fate);
    };
    note(kept_.all(), "blank row", " kept");
    note(found_.all() - kept_.all(), "blank row", " skipped");
    note(min_fields_ - fields_, "blank column", " on the right skipped");
    note(margins_.title_lines, "line", " of title skipped");
    note(margins_.note_lines, "line", " of notes below skipped");
    if (headed) grid_.notes.emplace_back("the first row is a header");
    if (labels_ > 0) grid_.notes.emplace_back("the first column has labels");
  }

  const GridMargins& margins_;
  Grid& grid_;
  std::size_t labels_;
  std::uint64_t rows_ = 0;  ///< The number of rows that are not blank.
  std::size_t min_fields_ = SIZE_MAX;
  std::size_t filled_until_ = 0;
  bool has_blanks_ = false;
  BlankRows found_;
  BlankRows kept_;
  /// The number of fields that are read in a row, with the label.
  std::size_t fields_ = 0;
};

/// Finding a grid's shape takes several passes, so one quick one comes first. A short row may be a
/// single point.
void require_room(std::string_view text, const Grid& grid) {
  constexpr std::size_t kLargeText = 16 << 20;
  constexpr std::size_t kMaxFieldsOfAPoint = 20;
  if (text.size() < kLargeText) return;
  const char delimiter = delimiter_of(text);
  double cells = 0;
  for (Lines lines(text); lines.next();) {
    std::size_t fields = 0;
    for (Fields walk(lines.text(), delimiter); walk.next();) ++fields;
    // One may be a label.
    cells += static_cast<double>(fields > kMaxFieldsOfAPoint ? fields - 1 : 1);
  }
  grid.require_room(cells, format_fixed(cells) + " values", static_cast<double>(text.size()));
}

}  // namespace

void read_csv_matrix(std::string_view text, Grid& grid) {
  if (Lines lines(text); lines.next() && lines.text().starts_with("```"))
    grid.fail("remove the Markdown fence around the grid");
  require_room(text, grid);
  const GridMargins margins(text, grid);
  for (const auto& [names, rest] : margins.possible_names) {
    if (read_xyz(names, rest, margins.delimiter, grid)) return;
  }
  if (margins.usual_fields == 3 && !margins.has_labels &&
      read_xyz({}, margins.body, margins.delimiter, grid))
    return;
  grid.format = "delimited text";
  grid.georeference = margins.georeference;
  MatrixReader(margins, grid).read();
  constexpr std::uint32_t kTallForThreeColumns = 30;
  if (grid.width == 3 && grid.height > kTallForThreeColumns && grid.options.holds_counts &&
      grid.options.width == 0) {
    grid.diagnostics.push_back(warning(
        "grid_may_be_xyz", {grid.name, ""},
        "this was read as a grid that is 3 pixels wide. If its columns are x, y and a value, "
        "name them so in a header, and if not, give lattice.width"));
  }
}

}  // namespace epigrid::host
