// One axis of a chart: its range, its ticks, and where a value lies along it.
#pragma once

#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

namespace epigrid::host {

struct Tick {
  double value = 0;
  std::string label;
};

struct ChartAxis {
  std::string label;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  bool fixed = false;  ///< Whether the range stays as it is, and does not grow to hold the data.
  bool logarithmic = false;
  bool floored = false;              ///< Whether values below `low` are drawn at `low`.
  std::vector<Tick> ticks{};         ///< The ticks. If none are given, `settle` chooses them.
  std::vector<std::string> names{};  ///< The categories, if the axis has no numbers.
  /// For an axis of dates, the days from 1970 at `low` and at `high`.
  std::optional<std::array<double, 2>> days{};

  static ChartAxis from_zero(std::string name) { return {std::move(name), 0}; }
  static ChartAxis between(std::string name, double from, double to) {
    return {std::move(name), from, to, true};
  }
  /// Returns a categorical axis with the names at 0, 1, 2 and so on. Only some are labelled if
  /// there are many.
  static ChartAxis of_names(std::string name, const std::vector<std::string>& names,
                            std::size_t max_labels, std::size_t max_label_length = 13);

  /// Takes a log scale if all of `values` are positive, and the policies' `typical` ones lie so far
  /// apart that the worst would hide the differences among the rest. NaN is passed over.
  void spread_out(const std::vector<double>& values, const std::vector<double>& typical);
  void include(double value);
  /// Widens a free range to round numbers, and chooses the ticks.
  void settle();
  /// Returns a value's position along the axis, from 0 at `low` to 1 at `high`.
  double fraction(double value) const;
};

/// Formats a tick's value, as in "12,000", "0.25" or "3e-07".
std::string tick_label(double value);

/// Returns the text cut to at most `length` characters, of which the last is an ellipsis if any
/// were cut.
std::string shortened(const std::string& text, std::size_t length);

}  // namespace epigrid::host
