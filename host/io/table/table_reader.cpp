#include "host/io/table/table_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "host/io/binary/foreign_formats.hpp"
#include "host/io/binary/gzip.hpp"
#include "host/io/table/column_names.hpp"
#include "host/io/table/table_fields.hpp"
#include "host/io/text/text_file.hpp"

namespace epigrid::host {
namespace {

constexpr std::size_t kMaxTableLines = 10'000'000;
constexpr std::size_t kMaxTableColumns = 20'000;
constexpr std::size_t kMaxTitleLines = 1000;

std::string decode_table(std::string_view bytes, const std::string& file, TableKind kind,
                         Diagnostics& diagnostics) {
  const std::size_t max_mebibytes = kind == TableKind::kTimes ? 512 : 64;
  const std::string unpacked = is_gzip(bytes) ? gunzip(bytes, file, max_mebibytes) : "";
  if (is_gzip(bytes)) bytes = unpacked;
  if (bytes.size() > max_mebibytes << 20U)
    Origin{file, ""}.fail(fmt::format("the limit for a table is {} MiB", max_mebibytes));
  refuse_foreign_format(bytes, file, "CSV");
  std::string decoded;
  return std::string(view_as_text(bytes, decoded, file, diagnostics));
}

/// A spreadsheet's errors start with # too, in any language: #N/A, #NV, #DIV/0!, #NAME?, and the
/// #### of a column that is too narrow. A row that starts with one is data that went wrong.
bool is_commented_out(const TableRow& row) {
  const std::string& first = row.fields[0];
  if (!first.starts_with('#')) return false;
  if (first.find_first_not_of('#') == std::string::npos)
    return first.size() < 3 || row.fields.size() == 1;
  return first.find(' ') != std::string::npos || !(first.ends_with('!') || first.ends_with('?') ||
                                                   first.starts_with("#N/") || first == "#NV");
}

/// The columns in which a table's rows have values. The key is the one that tells a row from a
/// title or a footnote: the first column of dates, or else the first of numbers.
class RowPattern {
 public:
  RowPattern(std::vector<TableRow> sample, bool reads_dates) : reads_dates_(reads_dates) {
    std::erase_if(sample, [&](const TableRow& row) { return values_in(row) == 0; });
    // Lines such as "latitude,52.5" may outnumber the rows of a short table.
    const auto has_one = [&](const TableRow& row) { return values_in(row) == 1; };
    const std::size_t with_two = sample.size() - std::ranges::count_if(sample, has_one);
    rows_have_two_ = with_two > 1 || 2 * with_two >= sample.size();
    if (rows_have_two_) std::erase_if(sample, has_one);
    std::map<std::size_t, std::size_t> votes;
    for (const TableRow& row : sample) {
      if (++votes[row.fields.size()] >= votes[width]) width = row.fields.size();
    }
    for (std::size_t c = 0; c < width; ++c) {
      const ColumnContent content(sample, c);
      holds_values_.push_back(2 * (content.numbers + (reads_dates ? content.dates : 0)) >=
                              sample.size());
      if (!holds_values_.back()) continue;
      const bool has_dates = reads_dates && content.has_dates();
      if (value_width == 0 || (has_dates && !key_is_date))
        std::tie(key_, key_is_date) = std::pair(c, has_dates);
      value_width = c + 1;
    }
  }

  std::size_t values_in(const TableRow& row) const {
    return std::ranges::count_if(row.fields, [&](const std::string& field) {
      return is_number_in_any_way(field) || (reads_dates_ && looks_like_date(field));
    });
  }

  bool has_key(const TableRow& row) const {
    return key_is_date ? looks_like_date(row.field(key_)) : is_number_in_any_way(row.field(key_));
  }

  /// A key that only starts as a number does counts too, so that a typo is an error and no title.
  bool is_typical(const TableRow& row) const {
    if (has_key(row)) return !rows_have_two_ || values_in(row) > 1;
    const std::string_view key = row.field(key_);
    return rows_have_two_ && !key.empty() && is_digit(key[0]) && !looks_like_date(key) &&
           row.fields.size() <= width && !is_name_of_total(row.fields[0]) &&
           values_in(row) > (is_number_in_any_way(key) ? 1 : 0);
  }

  bool lacks_only_key(const TableRow& row) const {
    for (std::size_t c = 0; c < row.fields.size(); ++c) {
      const bool needs_value = c != key_ && (c >= width || holds_values_[c]);
      if (needs_value && !is_missing(row.fields[c]) && !is_number_in_any_way(row.fields[c]))
        return false;
    }
    return values_in(row) > 0 && !is_name_of_total(row.field(row.field(key_).empty() ? 0 : key_));
  }

  std::size_t width = 0;
  std::size_t value_width = 0;
  bool key_is_date = false;

 private:
  bool reads_dates_;
  bool rows_have_two_;
  std::size_t key_ = 0;
  std::vector<bool> holds_values_;
};

bool has_space(const std::string& field) { return field.find(' ') != std::string::npos; }

}  // namespace

ColumnContent::ColumnContent(std::span<const TableRow> rows, std::size_t column) {
  for (const TableRow& row : rows) {
    const std::string_view field = row.field(column);
    if (!is_missing(field))
      ++(is_number_in_any_way(field) ? numbers : looks_like_date(field) ? dates : words);
  }
}

TableReader::TableReader(std::string_view bytes, std::string file_name, TableKind kind,
                         Diagnostics& diagnostics, const std::vector<std::string>& wanted_names)
    : file(std::move(file_name)), kind_(kind), text_(decode_table(bytes, file, kind, diagnostics)) {
  delimiter = delimiter_of(text_);
  split_records();
  find_indent();
  find_rows();
  find_header(wanted_names);
  find_row_numbers();
}

TableRow TableReader::split(const Record& record) const {
  TableRow row{record.line, Fields(record.text, delimiter).take(kMaxTableColumns + 1)};
  std::vector<std::string>& fields = row.fields;
  row.field_count = fields.size() - std::min(indent_, fields.size());
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  if (fields.size() > kMaxTableColumns)
    origin_of(row.line).fail(fmt::format("the limit is {} columns", kMaxTableColumns));
  fields.erase(fields.begin(), fields.begin() + std::min(indent_, fields.size()));
  return row;
}

void TableReader::split_records() {
  for (Lines lines(text_); lines.next_record(delimiter);) {
    if (records_.size() + comments_.size() == kMaxTableLines)
      fail(fmt::format("the limit is {} lines", kMaxTableLines));
    const Record record{lines.number(), lines.text()};
    bool is_comment = lines.is_comment();
    // Excel's "sep=" line can make a letter or a digit the delimiter.
    const char first = record.text[0];
    const bool starts_with_value = (is_digit(first) || is_letter(first)) && first != delimiter;
    if (!starts_with_value && !is_comment) {
      const TableRow row = split(record);
      if (row.fields.empty() || is_blank_line(record.text)) continue;
      is_comment = kind_ != TableKind::kMatrix && is_commented_out(row);
    }
    if (trimmed(record.text) != "#") (is_comment ? comments_ : records_).push_back(record);
  }
}

std::vector<TableRow> TableReader::sample() const {
  const std::size_t count = std::min<std::size_t>(size(), 101);
  std::vector<TableRow> rows(count);
  for (std::size_t i = 0; i < count; ++i)
    rows[i] = row(i * (size() - 1) / std::max<std::size_t>(count - 1, 1));
  return rows;
}

/// A spreadsheet's table may start some columns in, under a title that does not.
void TableReader::find_indent() {
  std::size_t indent = SIZE_MAX;
  for (std::size_t r = 0; r < size() && indent > 0; ++r) {
    const std::vector<std::string> fields = row(r).fields;
    if (fields.size() > 1) {
      const auto filled = std::ranges::find_if_not(fields, &std::string::empty);
      indent = std::min<std::size_t>(indent, filled - fields.begin());
    }
  }
  if (indent != SIZE_MAX) indent_ = indent;
  if (indent_ > 0)
    std::erase_if(records_, [&](const Record& record) { return split(record).fields.empty(); });
}

bool TableReader::is_prose(const TableRow& row) const {
  const auto words = std::ranges::count_if(row.fields, [](const std::string& field) {
    return std::ranges::count_if(field, is_letter) >= 3 && !is_digit(field[0]);
  });
  return row.fields.size() != width && words > 0 &&
         2 * words >= std::ssize(row.fields) - std::ranges::count(row.fields, "");
}

void TableReader::find_rows() {
  if (records_.empty()) return;
  const RowPattern pattern(sample(), kind_ != TableKind::kMatrix);
  width = pattern.width != 0 ? pattern.width : row(size() - 1).fields.size();
  value_width_ = pattern.value_width;
  const auto is_keyed = [&](const TableRow& row) {
    return pattern.has_key(row) && (pattern.key_is_date || !is_prose(row));
  };
  std::size_t first = 0;
  while (first < size() && !pattern.is_typical(row(first))) ++first;
  std::size_t end = size();
  while (end > first && !pattern.is_typical(row(end - 1))) --end;
  // Under a header every line with a value is a row, so that a typo in the first is an error.
  std::size_t top = first;
  while (top > 0 && pattern.values_in(row(top - 1)) > 0) --top;
  if (top > 0 && row(top - 1).fields.size() + (delimiter == ',' || width < 3 ? 0 : 1) >= width) {
    while (kind_ == TableKind::kMatrix && top < first && is_prose(row(top))) ++top;
    first = top;
  }
  while (first > top && is_keyed(row(first - 1))) --first;
  while (end < size() &&
         (is_keyed(row(end)) || (pattern.lacks_only_key(row(end)) && !is_prose(row(end)))))
    ++end;
  if (kind_ == TableKind::kValues) {
    for (std::size_t r = 0; r < first; ++r) {
      const std::vector<std::string> names = row(r).fields;
      if (names.size() >= width && std::ranges::none_of(names, has_space)) first = r + 1;
    }
    const auto is_footnote = [&](const TableRow& row) {
      return row.fields.size() == 1 && width > 1 && has_space(row.fields[0]);
    };
    for (end = size(); end > first && is_footnote(row(end - 1));) --end;
  }
  for (std::size_t r = first - std::min(first, kMaxTitleLines); r < first; ++r)
    above.push_back(row(r));
  if (end < size())
    notes.push_back(
        fmt::format("line {} and all later lines were taken for notes", records_[end].line));
  records_ = {records_.begin() + first, records_.begin() + end};
}

void TableReader::find_header(const std::vector<std::string>& wanted_names) {
  const auto has_wanted_name = [&](const TableRow& line) {
    return std::ranges::any_of(wanted_names, [&](const std::string& name) {
      return !name.empty() && std::ranges::count(line.fields, to_lower(name), to_lower) != 0;
    });
  };
  for (const TableRow& line : above) {
    if ((line.fields.size() > 1 || width == 1 || kind_ == TableKind::kValues) &&
        (has_wanted_name(line) || !has_wanted_name(header)))
      header = line;
  }
  // NumPy's savetxt and gnuplot's users write the header as the last comment before the rows.
  if (records_.empty()) return;
  const auto after = std::ranges::upper_bound(comments_, records_[0].line, {}, &Record::line);
  if (after == comments_.begin()) return;
  const std::string_view text = after[-1].text;
  const std::size_t start = std::min(text.find_first_not_of("# "), text.size());
  TableRow names = split({after[-1].line, text.substr(start)});
  if (names.fields.size() != width ||
      std::ranges::any_of(names.fields,
                          [](const std::string& name) { return is_number_in_any_way(name); }) ||
      has_wanted_name(header) ||
      (header.fields.size() + 1 >= std::max<std::size_t>(width, 2) && !has_wanted_name(names)))
    return;
  header = std::move(names);
  header_may_be_comment = delimiter == ' ' || text.find(", ") != std::string_view::npos;
}

void TableReader::find_row_numbers() {
  std::vector<std::string>& names = header.fields;
  const std::vector<TableRow> rows = sample();
  // With commas, a header that is one short more likely lies over decimal commas.
  const bool is_short = names.size() + 1 == width && delimiter != ',';
  has_row_numbers = !names.empty() && !rows.empty() && (is_short || names[0].empty()) &&
                    std::ranges::all_of(rows, [](const TableRow& row) {
                      return std::ranges::all_of(row.field(0), is_digit);
                    });
  if (!has_row_numbers || kind_ == TableKind::kMatrix) return;
  bool has_other_times = is_name_of_time(header.field(is_short ? 0 : 1));
  for (std::size_t c = 1; c < width; ++c)
    has_other_times = has_other_times || ColumnContent(rows, c).has_dates();
  if (kind_ == TableKind::kTimes && (!has_other_times || (!is_short && names.size() < 3))) return;
  if (!is_short) names.erase(names.begin());
  ++indent_;
  --width;
  value_width_ -= std::min<std::size_t>(value_width_, 1);
  notes.emplace_back("its first column numbers the rows");
}

void TableReader::check_width(const TableRow& row) const {
  const std::size_t named = header.fields.size();
  const std::size_t count = row.fields.size();
  const bool has_spaces = delimiter == ' ';
  // A remark may follow the values of a time series.
  if (named != 0 && count > named &&
      (kind_ == TableKind::kValues || parse_number(row.fields[named]))) {
    origin_of(row.line).fail(fmt::format(
        "this row has {} fields, and the header {}; if its values have {}, put them in quotes, or "
        "semicolons between the columns",
        count, named, has_spaces ? "spaces" : "commas"));
  }
  if (has_spaces && count > 1 && row.field_count < value_width_) {
    origin_of(row.line).fail(
        fmt::format("this row has {} fields, and others {}; spaces cannot show which is missing, "
                    "so write NA for it",
                    count, width));
  }
}

std::optional<std::size_t> TableReader::find_column(const std::string& name,
                                                    std::span<const std::size_t> skipped) const {
  // A header's first name has lost any "#" before it.
  const auto plain = [](std::string_view text) {
    return to_lower(text.substr(std::min(text.find_first_not_of("# "), text.size())));
  };
  for (const bool exactly : {true, false}) {
    std::optional<std::size_t> found;
    for (std::size_t c = 0; c < header.fields.size() && !name.empty(); ++c) {
      if (std::ranges::count(skipped, c) != 0 ||
          (exactly ? header.fields[c] != name : plain(header.fields[c]) != plain(name)))
        continue;
      if (found)
        origin_of(header.line).fail(fmt::format("two columns are named \"{}\"; rename one", name));
      found = c;
    }
    if (found) return found;
  }
  return std::nullopt;
}

Origin TableReader::origin_of(std::size_t line) const {
  return {fmt::format("{}:{}", file, line), ""};
}

}  // namespace epigrid::host
