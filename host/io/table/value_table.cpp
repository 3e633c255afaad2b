#include "host/io/table/value_table.hpp"

#include <fmt/format.h>

#include "host/io/table/table_fields.hpp"
#include "host/io/table/table_reader.hpp"

namespace epigrid::host {
namespace {

DecimalMark decimal_mark_in(const TableReader& reader, const std::vector<TableRow>& rows) {
  DecimalEvidence evidence(reader.delimiter);
  for (const TableRow& row : rows) {
    for (const std::string& field : row.fields) {
      if (is_number_in_any_way(field)) evidence.add(field, row.line);
    }
  }
  if (evidence.mark() != DecimalMark::kEither) return evidence.mark();
  reader.fail(fmt::format(
      R"("{}" may have a decimal mark or a separator of thousands, and the other numbers do not show which; write it with no separator, or with a fourth decimal)",
      evidence.ambiguous));
}

}  // namespace

ValueTable read_value_table(std::string_view bytes, const std::string& file, std::size_t max_rows,
                            Diagnostics& diagnostics,
                            const std::function<bool(const std::string&)>& is_wanted) {
  const TableReader reader(bytes, file, TableKind::kValues, diagnostics);
  if (reader.header.fields.empty() || reader.size() == 0)
    reader.fail("expected a header that names the columns, and rows of values under it");
  if (reader.size() > max_rows) reader.fail(fmt::format("the limit is {} rows", max_rows));
  std::vector<TableRow> rows(reader.size());
  for (std::size_t r = 0; r < rows.size(); ++r) rows[r] = reader.row(r);
  const DecimalMark mark = decimal_mark_in(reader, rows);
  ValueTable table;
  std::vector<ValueColumn>& columns = table.columns;
  std::vector<bool> wanted;
  for (const std::string& name : reader.header.fields) {
    if (name.empty()) reader.fail(fmt::format("column {} has no name", columns.size() + 1));
    columns.push_back({name, {}});
    wanted.push_back(!is_wanted || is_wanted(name));
    if (!wanted.back()) table.ignored_columns.push_back(name);
  }
  for (const TableRow& row : rows) {
    reader.check_width(row);
    table.lines.push_back(row.line);
    for (std::size_t c = 0; c < columns.size(); ++c) {
      if (!wanted[c]) continue;
      const std::string_view field = row.field(c);
      // "none" is a strategy.
      if (is_missing(field) && field != "none")
        reader.origin_of(row.line).fail(
            fmt::format("there is no value for {}; every row needs one", columns[c].name));
      const std::optional<double> number = read_table_number(field, mark);
      const bool is_plain = mark == DecimalMark::kPoint && parse_number(field);
      columns[c].values.push_back(number && !is_plain ? fmt::format("{}", *number)
                                                      : std::string(field));
    }
  }
  std::erase_if(columns, [](const ValueColumn& column) { return column.values.empty(); });
  return table;
}

}  // namespace epigrid::host
