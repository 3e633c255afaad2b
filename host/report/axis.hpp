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
  bool floored = false;              ///< Whether `low` stays as it is, while `high` may grow.
  std::vector<Tick> ticks{};         ///< The ticks. If none are given, `settle` chooses them.
  std::vector<std::string> names{};  ///< The categories, if the axis has no numbers.
  /// For an axis of dates, the days from 1970 at `low` and at `high`.
  std::optional<std::array<double, 2>> days{};

  /// Returns an axis that starts at 0, and grows to hold the data.
  static ChartAxis from_zero(std::string name) { return {std::move(name), 0}; }
  /// Returns an axis with a fixed range.
  static ChartAxis between(std::string name, double from, double to) {
    return {std::move(name), from, to, true};
  }
  /// Returns a categorical axis with the names at 0, 1, 2 and so on. Only some are labelled if
  /// there are many.
  static ChartAxis of_names(std::string name, const std::vector<std::string>& names,
                            std::size_t max_labels, std::size_t max_label_length = 13);

  /// Makes the axis logarithmic if all of `values` are positive, and the largest of the policies'
  /// `means` is over 20 times the smallest. NaN is ignored.
  void use_log_scale_if_wide(const std::vector<double>& values, const std::vector<double>& means);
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
