// Tables of values as spreadsheets and scripts save them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace epigrid::host {

/// A finite number and nothing else.
std::optional<double> parse_number(std::string_view text);

/// Fields are separated by tabs, semicolons, commas or else spaces, and may be quoted. Blank rows,
/// rows that start with "# ", and empty fields at the end of a row are passed over.
class DelimitedText {
 public:
  /// The text is as `decode_text` gives it, and must outlive this. A delimiter of 0 is found from
  /// the first row.
  explicit DelimitedText(std::string_view text, char delimiter = 0);
  /// Separated by commas, with nothing trimmed or passed over. Quotes may hold line ends.
  static DelimitedText verbatim(std::string_view text);

  bool next_row();
  const std::vector<std::string>& fields() const { return fields_; }
  /// Of the present row, from 1.
  std::size_t line() const { return line_; }

  /// Takes a decimal comma too, unless it could be separating thousands.
  std::optional<double> number(std::string field) const;

 private:
  std::string_view take_row();
  void split(std::string_view row);

  std::string_view rest_;
  char delimiter_;
  bool verbatim_ = false;
  std::size_t line_ = 0;
  std::vector<std::string> fields_;
};

}  // namespace epigrid::host
