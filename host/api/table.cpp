#include <algorithm>
#include <cmath>
#include <utility>

#include "host/api/internal.hpp"
#include "host/formats/delimited.hpp"

namespace epigrid {
namespace {

/// Takes one field and its separator. Unlike DelimitedText, this trims and skips nothing.
std::string take_field(std::string_view& rest, bool& ends_row) {
  std::string field;
  bool quoted = false;
  std::size_t i = 0;
  for (; i < rest.size() && (quoted || (rest[i] != ',' && rest[i] != '\n')); ++i) {
    if (rest[i] != '"' || (!quoted && i > 0)) field += rest[i];
    quoted = quoted != (rest[i] == '"');
  }
  ends_row = i == rest.size() || rest[i] == '\n';
  rest.remove_prefix(std::min(i + 1, rest.size()));
  // The apostrophe that keeps spreadsheets from running a name.
  if (field.starts_with('\'') && field.find_first_of("=+-@") == 1) field.erase(0, 1);
  return field;
}

}  // namespace

Table parse_table(std::string_view csv) {
  Table table;
  for (bool ends_row = csv.empty(); !ends_row;)
    table.columns.push_back({take_field(csv, ends_row), {}, {}});
  while (!csv.empty()) {
    for (Column& column : table.columns) {
      bool ends_row = false;
      column.text.push_back(take_field(csv, ends_row));
      if (ends_row != (&column == &table.columns.back()))
        throw InputError("a row of the table has the wrong number of fields");
    }
  }
  for (Column& column : table.columns) {
    // Names may look like numbers. The ODE's table has none, whatever its compartments are called.
    const bool has_names = table.columns.front().name != "time" &&
                           (column.name == "policy" || column.name == "baseline" ||
                            column.name == "compartment" || column.name == "metric");
    const auto is_number = [](const std::string& field) {
      return field.empty() || host::parse_number(field);
    };
    if (has_names || !std::all_of(column.text.begin(), column.text.end(), is_number)) continue;
    for (const std::string& field : std::exchange(column.text, {}))
      column.numbers.push_back(host::parse_number(field).value_or(NAN));
  }
  return table;
}

const Column& Table::operator[](const std::string& name) const {
  std::vector<std::string> names;
  for (const Column& column : columns) {
    if (column.name == name) return column;
    names.push_back(column.name);
  }
  throw InputError("there is no column \"" + name + "\"" + host::suggest(name, names));
}

}  // namespace epigrid
