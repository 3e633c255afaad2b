// Finds the header and the rows of a table by time, among titles, notes and row numbers.
#pragma once

#include "host/base/input_error.hpp"
#include "host/formats/timed_column.hpp"

namespace epigrid::host {

struct SheetRow {
  std::size_t line;
  std::vector<std::string> fields;  ///< Without the empty ones at the end.

  std::string_view field(std::size_t column) const {
    return column < fields.size() ? std::string_view(fields[column]) : "";
  }
};

struct TimedSheet {
  /// Throws InputError.
  TimedSheet(std::string_view text, const std::string& name, const ColumnOptions& options);

  Origin place_of(const SheetRow& row) const;

  std::string file;
  char delimiter;
  std::vector<SheetRow> above;  ///< Titles and headers. In both, the time is the first field.
  std::vector<SheetRow> rows;   ///< At least one.
  std::vector<std::string> notes;
};

/// Also takes "5 %".
std::optional<double> read_table_number(std::string_view field, char delimiter, DecimalMark mark);
/// Whether it is empty, or a usual mark for that.
bool is_missing(std::string_view field);

}  // namespace epigrid::host
