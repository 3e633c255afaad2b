// The declaration of a result table's columns, from which it is written, read and given to Python.
#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "host/io/table/table.hpp"
#include "host/io/text/calendar.hpp"

namespace epigrid::host {

enum class ColumnType : std::uint8_t { kNumber, kInteger, kText, kDate };

struct ColumnSpec {
  /// The column's name, in which a "*" stands for a name that the scenario supplies, such as a
  /// compartment's.
  std::string name;
  /// The type of the values. A varied key's column is declared as numbers, and holds text if any
  /// value is text.
  ColumnType type = ColumnType::kNumber;
  bool is_index = false;  ///< Whether the column is one of those that together identify a row.
};

inline ColumnSpec index_column(std::string name, ColumnType type = ColumnType::kText) {
  return {std::move(name), type, true};
}

/// Declares the last column of a table by time, which only a scenario with a calendar has.
inline ColumnSpec date_column() { return {"*", ColumnType::kDate}; }

/// Returns the names to supply for `date_column`.
inline std::vector<std::string> date_if(const std::optional<Calendar>& calendar) {
  return calendar ? std::vector<std::string>{"date"} : std::vector<std::string>();
}

struct TableSpec {
  /// Columns in their order. A group whose names have a "*" is repeated for each supplied name.
  using Group = std::vector<ColumnSpec>;

  std::string name;
  std::vector<Group> groups;
  std::string row_name = "row";  ///< What one row is, for a table that has no index columns.

  std::string file_name() const { return name + ".csv"; }
  /// Returns the column names. `supplied` has one list of names for each repeated group.
  std::vector<std::string> header(const std::vector<std::vector<std::string>>& supplied = {}) const;
  /// Returns the declaration of each column of a header, which may be an earlier release's.
  std::vector<ColumnSpec> describe(std::span<const std::string> header) const;
  /// Reads the table from its file in a folder of results. Throws InputError.
  Table read(const std::filesystem::path& folder) const;
};

/// Gives a stored table's fields row by row, in the order in which a RowSink took them.
class RowReader {
 public:
  /// Takes the columns that `header` names. Throws InputError if the table lacks one.
  RowReader(const TableSpec& spec, const std::filesystem::path& folder,
            const std::vector<std::string>& header);

  const Table& columns() const { return columns_; }
  /// Moves to the first or the next row, and returns false if there is none.
  bool next_row();
  /// Returns the next field as a number, which is NaN if the field is blank.
  double number();
  std::string text();
  void skip(std::size_t fields) { column_ += fields; }

 private:
  std::string file_name_;
  Table columns_;
  std::size_t rows_begun_ = 0;
  std::size_t column_ = 0;
};

/// Ends a row of a table by time, with the date if there is a calendar.
void end_row_at(RowSink& rows, const std::optional<Calendar>& calendar, double time);

/// Gives `rows` each of the numbers, and a blank for NaN.
void write_numbers(RowSink& rows, std::initializer_list<double> numbers);

}  // namespace epigrid::host
