#include "host/formats/delimited.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "host/formats/text_file.hpp"

namespace epigrid::host {
namespace {

char delimiter_of(std::string_view row) {
  std::string unquoted;
  bool quoted = false;
  for (const char c : row) {
    quoted = quoted != (c == '"');
    if (!quoted) unquoted += c;
  }
  // A tab at either end of a row may be mere padding.
  const std::string_view inner = trimmed(unquoted);
  for (const char candidate : {';', '\t', ','}) {
    if (inner.find(candidate) != std::string_view::npos) return candidate;
  }
  return ' ';
}

}  // namespace

DelimitedText::DelimitedText(std::string_view text, char delimiter)
    : rest_(text), delimiter_(delimiter) {}

DelimitedText DelimitedText::verbatim(std::string_view text) {
  DelimitedText rows(text, ',');
  rows.verbatim_ = true;
  return rows;
}

std::string_view DelimitedText::take_row() {
  std::string_view row = rest_.substr(0, rest_.find('\n'));
  for (std::size_t seen = 0, quotes = 0; verbatim_ && row.size() < rest_.size();) {
    quotes += std::count(row.begin() + seen, row.end(), '"');
    if (quotes % 2 == 0) break;
    seen = row.size();
    row = rest_.substr(0, rest_.find('\n', seen + 1));
  }
  rest_.remove_prefix(std::min(row.size() + 1, rest_.size()));
  ++line_;
  return row;
}

bool DelimitedText::next_row() {
  for (fields_.clear(); fields_.empty() && !rest_.empty();) {
    const std::string_view row = take_row();
    if (verbatim_) {
      split(row);
      break;
    }
    const std::string_view content = trimmed(row);
    // The space tells a comment from a spreadsheet's #N/A.
    const bool comment = content == "#" || content.starts_with("# ");
    if (comment || content.find_first_not_of(",;\t\" \x1A") == std::string_view::npos) continue;
    if (delimiter_ == 0 && row.size() == 5 && row.starts_with("sep=")) {
      delimiter_ = row.back();  // Excel's hint.
      continue;
    }
    if (delimiter_ == 0) delimiter_ = delimiter_of(row);
    split(row);
  }
  return !fields_.empty();
}

void DelimitedText::split(std::string_view row) {
  std::string field;
  bool quoted = false;
  const auto end_field = [&] {
    if (delimiter_ != ' ' || !field.empty())
      fields_.emplace_back(verbatim_ ? std::string_view(field) : trimmed(field));
    field.clear();
  };
  for (std::size_t i = 0; i < row.size(); ++i) {
    const char c = row[i];
    if (c == '"') {
      // Two in a row, within quotes, stand for one.
      if (!quoted && i > 0 && row[i - 1] == '"') field += c;
      quoted = !quoted;
    } else if (!quoted && (c == delimiter_ || (delimiter_ == ' ' && c == '\t'))) {
      end_field();
    } else {
      field += c;
    }
  }
  end_field();
  while (!verbatim_ && !fields_.empty() && fields_.back().empty()) fields_.pop_back();
}

std::optional<double> DelimitedText::number(std::string field) const {
  if (const std::size_t comma = field.find(','); comma != std::string::npos) {
    if (delimiter_ == ',' && field.size() == comma + 4 && !field.starts_with('0'))
      return std::nullopt;
    field[comma] = '.';
  }
  return parse_number(field);
}

std::optional<double> parse_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value))
    return std::nullopt;
  return value;
}

}  // namespace epigrid::host
