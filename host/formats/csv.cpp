#include "host/formats/csv.hpp"

#include <array>
#include <charconv>

namespace epigrid::host {

CsvWriter& CsvWriter::text(std::string_view value) {
  const bool quoted = value.find_first_of(",\"\r\n") != std::string_view::npos;
  if (quoted) row_ += '"';
  if (value.find_first_of("=+-@") == 0) row_ += '\'';
  for (const char c : value) row_.append(c == '"' ? 2 : 1, c);
  row_ += quoted ? "\"," : ",";
  return *this;
}

CsvWriter& CsvWriter::numeral(std::string_view value) {
  row_.append(value) += ',';
  return *this;
}

CsvWriter& CsvWriter::count(std::uint64_t value) { return numeral(std::to_string(value)); }

CsvWriter& CsvWriter::number(std::optional<double> value) {
  constexpr int kDigits = 15;
  if (value) {
    std::array<char, 32> digits{};
    // Adding 0 turns -0 into 0.
    row_.append(digits.begin(), std::to_chars(digits.begin(), digits.end(), *value + 0.0,
                                              std::chars_format::general, kDigits)
                                    .ptr);
  }
  row_ += ',';
  return *this;
}

void CsvWriter::end_row() {
  row_.back() = '\n';
  out_ << row_;
  row_.clear();
}

}  // namespace epigrid::host
