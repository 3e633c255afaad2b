#include "host/report/axis.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/io/text/text_table.hpp"

namespace epigrid::host {

std::string tick_label(double value) {
  const double size = std::abs(value);
  if (size >= 1e9 && size < 1e13) return fmt::format("{:.6g} bn", value / 1e9);
  if (size >= 1e6 && size < 1e9) return fmt::format("{:.6g} M", value / 1e6);
  return size >= 1000 && size < 1e6 && value == std::round(value)
             ? format_fixed(value)
             : fmt::format("{:.8g}", value + 0.0);
}

std::string shortened(const std::string& text, std::size_t length) {
  if (characters_in(text) <= length) return text;
  std::size_t end = 0;
  while (characters_in(text.substr(0, end + 1)) < length) ++end;
  return text.substr(0, end) + "…";
}

ChartAxis ChartAxis::of_names(std::string name, const std::vector<std::string>& names,
                              std::size_t max_labels, std::size_t max_label_length) {
  ChartAxis axis = between(std::move(name), -0.5, static_cast<double>(names.size()) - 0.5);
  axis.names = names;
  const std::size_t stride = (names.size() + max_labels - 1) / max_labels;
  for (std::size_t i = 0; i < names.size(); i += stride)
    axis.ticks.push_back({static_cast<double>(i), shortened(names[i], max_label_length)});
  return axis;
}

void ChartAxis::use_log_scale_if_wide(const std::vector<double>& values,
                                      const std::vector<double>& means) {
  constexpr double kWideRange = 20;
  double min_value = HUGE_VAL;
  double max_value = 0;
  for (const double value : means) {
    min_value = std::fmin(min_value, value);
    max_value = std::fmax(max_value, value);
  }
  if (max_value <= kWideRange * min_value ||
      std::ranges::any_of(values, [](double v) { return v <= 0; }))
    return;
  *this = {label + ", log scale"};
  logarithmic = true;
}

void ChartAxis::include(double value) {
  if (fixed || !std::isfinite(value) || (logarithmic && value <= 0)) return;
  if (!floored) low = std::min(low, value);
  high = std::max(high, value);
}

void ChartAxis::settle() {
  if (low > high) high = low = std::isfinite(low) ? low : 0;
  if (high - low <= 1e-7 * std::abs(high) + 1e-200) {
    const double margin = std::abs(high) < 1e-199 ? 1 : std::abs(high) / 10;
    low -= std::abs(high) < 1e-199 ? 0 : margin;
    high += margin;
  }
  if (!ticks.empty()) return;
  if (logarithmic) {
    const int first = static_cast<int>(std::floor(std::log10(low)));
    const int last = static_cast<int>(std::ceil(std::log10(high)));
    low = std::pow(10.0, first);
    high = std::pow(10.0, last);
    for (int power = first; power <= last; power += 1 + (last - first) / 7)
      ticks.push_back({std::pow(10.0, power), tick_label(std::pow(10.0, power))});
    return;
  }
  const double rough = (high - low) / 6;
  double step = std::pow(10.0, std::floor(std::log10(rough)));
  for (const double factor : {2.0, 2.5, 2.0}) step *= step < rough * (1 - 1e-9) ? factor : 1;
  if (!fixed) {
    low = std::floor(low / step + 1e-9) * step;
    high = std::ceil(high / step - 1e-9) * step;
  }
  for (auto i = static_cast<long long>(std::ceil(low / step - 1e-6));
       static_cast<double>(i) <= high / step + 1e-6; ++i) {
    ticks.push_back({static_cast<double>(i) * step, tick_label(static_cast<double>(i) * step)});
  }
}

double ChartAxis::fraction(double value) const {
  if (floored || (logarithmic && value <= 0)) value = std::max(value, low);
  return logarithmic ? std::log(value / low) / std::log(high / low) : (value - low) / (high - low);
}

}  // namespace epigrid::host
