#include "host/study/table_spec.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>
#include <string_view>

#include "host/base/input_error.hpp"
#include "host/io/table/csv.hpp"
#include "host/io/text/text_file.hpp"

namespace epigrid::host {
namespace {

bool is_repeated(const TableSpec::Group& group) {
  return group.front().name.find('*') != std::string::npos;
}

bool matches(const ColumnSpec& column, std::string_view name) {
  const std::string_view pattern = column.name;
  const std::size_t star = pattern.find('*');
  return star == std::string_view::npos ? name == pattern
                                        : name.starts_with(pattern.substr(0, star)) &&
                                              name.ends_with(pattern.substr(star + 1));
}

}  // namespace

std::vector<std::string> TableSpec::header(
    const std::vector<std::vector<std::string>>& supplied) const {
  std::vector<std::string> names;
  std::size_t next = 0;
  for (const Group& group : groups) {
    if (!is_repeated(group)) {
      for (const ColumnSpec& column : group) names.push_back(column.name);
      continue;
    }
    for (const std::string& own : supplied.at(next++)) {
      for (const ColumnSpec& column : group)
        names.emplace_back(column.name).replace(column.name.find('*'), 1, own);
    }
  }
  return names;
}

std::vector<ColumnSpec> TableSpec::describe(std::span<const std::string> header) const {
  auto current = groups.begin();
  // Columns come in the groups' order, so an outcome may share a name with an earlier column.
  const auto find = [&](const std::string& column_name) -> ColumnSpec {
    for (const bool repeated : {false, true}) {
      for (auto group = current; group != groups.end(); ++group) {
        const auto column = std::ranges::find_if(
            *group, [&](const ColumnSpec& one) { return matches(one, column_name); });
        if (is_repeated(*group) != repeated || column == group->end()) continue;
        current = group;
        return {column_name, column->type, column->is_index};
      }
    }
    return {column_name};
  };
  std::vector<ColumnSpec> columns(header.size());
  std::ranges::transform(header, columns.begin(), find);
  return columns;
}

Table TableSpec::read(const std::filesystem::path& folder) const {
  constexpr std::size_t kMaxMebibytes = 1 << 30;  // A table of results may have any size.
  std::set<std::string> text_columns;
  for (const Group& group : groups) {
    for (const ColumnSpec& column : group) {
      if (column.type == ColumnType::kText) text_columns.insert(column.name);
    }
  }
  const std::filesystem::path path = folder / file_name();
  Diagnostics ignored;
  return read_csv(decode_text(read_bytes(path, kMaxMebibytes), path.string(), ignored),
                  text_columns);
}

RowReader::RowReader(const TableSpec& spec, const std::filesystem::path& folder,
                     const std::vector<std::string>& header)
    : file_name_(spec.file_name()) {
  const Table stored = spec.read(folder);
  for (const std::string& name : header) {
    const auto column = std::ranges::find(stored, name, &Column::name);
    if (column == stored.end()) throw InputError(file_name_ + " has lost its column " + name);
    columns_.push_back(*column);
  }
}

bool RowReader::next_row() {
  column_ = 0;
  return !columns_.empty() &&
         ++rows_begun_ <= columns_.front().numbers.size() + columns_.front().text.size();
}

double RowReader::number() {
  const Column& column = columns_.at(column_++);
  if (column.numbers.empty())
    throw InputError(file_name_ + " has text in its column of numbers " + column.name);
  return column.numbers[rows_begun_ - 1];
}

std::string RowReader::text() { return columns_.at(column_++).text.at(rows_begun_ - 1); }

void end_row_at(RowSink& rows, const std::optional<Calendar>& calendar, double time) {
  if (calendar) rows.text(iso_date(calendar->day_at(time)));
  rows.end_row();
}

void write_numbers(RowSink& rows, std::initializer_list<double> numbers) {
  for (const double number : numbers)
    rows.number(std::isnan(number) ? std::nullopt : std::optional(number));
}

}  // namespace epigrid::host
