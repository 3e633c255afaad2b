// Formats tables and numbers for a terminal.
#pragma once

#include <string>
#include <vector>

namespace epigrid::host {

using TextRow = std::vector<std::string>;

/// Returns rows as aligned text. The first `left_columns` are flush left, and the others flush
/// right.
std::string format_table(const std::vector<TextRow>& rows, std::size_t left_columns = 1);

/// The label of a row that has the median and the 95th percentile of the row above it.
inline constexpr const char* kQuantilesLabel = "  median / 95th";

struct TextTable {
  std::string title;
  std::vector<TextRow> rows;
  std::size_t left_columns = 1;
  bool has_header = true;
  std::vector<std::string> notes{};

  /// Returns the table as text that starts with a blank line, or "" if it has no rows.
  std::string text() const;
};

std::size_t characters_in(const std::string& text);

/// Returns text broken at spaces into lines for a terminal. Every line but the first is indented by
/// `indent`.
std::string wrapped(const std::string& text, std::size_t indent = 0);

/// Returns names as "a, b and c", or as "a, b, c, d, e and 7 more" if there are many.
std::string join_names(const std::vector<std::string>& names);

/// Returns a number with fixed decimals, and with commas between the thousands.
std::string format_fixed(double value, int decimals = 0);

/// Returns a count with its noun, as in "1 step" or "3,000 steps".
std::string pluralize(double count, const std::string& singular, const std::string& plural = "");

/// Returns a length of time as in "0.4 s", "3 min 20 s" or "2 h 05 min".
std::string format_duration(double seconds);

}  // namespace epigrid::host
