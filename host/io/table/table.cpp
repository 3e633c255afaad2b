#include "host/io/table/table.hpp"

#include <array>
#include <charconv>
#include <cmath>
#include <utility>

#include "host/io/table/delimited.hpp"

namespace epigrid::host {

double to_significant_digits(double value, int digits) {
  std::array<char, 32> text{};
  const char* end =
      std::to_chars(text.begin(), text.end(), value, std::chars_format::general, digits).ptr;
  std::from_chars(text.begin(), end, value);
  return value;
}

double to_table_digits(double value) { return to_significant_digits(value, kTableDigits); }

double to_six_digits(double value) {
  return to_significant_digits(std::abs(value) < 1e-300 ? 0 : value, 6);
}

void write_table(RowSink& rows, const Table& table) {
  std::vector<std::string> names;
  for (const Column& column : table) names.push_back(column.name);
  rows.header(names);
  for (std::size_t r = 0; r < table.front().numbers.size() + table.front().text.size(); ++r) {
    for (const Column& column : table) {
      if (column.text.empty()) {
        rows.number(std::isnan(column.numbers[r]) ? std::nullopt
                                                  : std::optional(column.numbers[r]));
      } else {
        rows.text(column.text[r]);
      }
    }
    rows.end_row();
  }
}

void TableBuilder::header(const std::vector<std::string>& names) {
  for (const std::string& name : names) table_.push_back({name});
  has_text_.resize(names.size());
}

RowSink& TableBuilder::text(std::string_view value) {
  has_text_.at(next_) = true;
  return numeral(value);
}

RowSink& TableBuilder::numeral(std::string_view value) {
  table_.at(next_++).text.emplace_back(value);
  return *this;
}

RowSink& TableBuilder::count(std::uint64_t value) {
  table_.at(next_++).numbers.push_back(static_cast<double>(value));
  return *this;
}

RowSink& TableBuilder::number(std::optional<double> value) {
  table_.at(next_++).numbers.push_back(to_table_digits(value.value_or(NAN) + 0.0));
  return *this;
}

Table TableBuilder::take() {
  for (std::size_t c = 0; c < table_.size(); ++c) {
    if (has_text_[c]) continue;
    for (const std::string& numeral : std::exchange(table_[c].text, {}))
      table_[c].numbers.push_back(parse_number(numeral).value_or(NAN));
  }
  return std::move(table_);
}

}  // namespace epigrid::host
