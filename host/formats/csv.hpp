// Comma-separated values, as RFC 4180 has them but with "\n" line ends.
#pragma once

#include <cstdint>
#include <optional>
#include <ostream>
#include <string>
#include <string_view>

namespace epigrid::host {

class CsvWriter {
 public:
  explicit CsvWriter(std::ostream& out) : out_(out) {}

  /// Text that a spreadsheet would run as a formula gets an apostrophe in front.
  CsvWriter& text(std::string_view value);
  /// A number, as the user wrote it.
  CsvWriter& numeral(std::string_view value);
  CsvWriter& count(std::uint64_t value);
  /// To 15 significant digits. No value leaves the field empty.
  CsvWriter& number(std::optional<double> value);
  void end_row();

 private:
  std::string row_;  ///< Each field is followed by a comma.
  std::ostream& out_;
};

}  // namespace epigrid::host
