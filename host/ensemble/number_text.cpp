#include "host/ensemble/number_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "host/io/text/text_table.hpp"

namespace epigrid::host {
namespace {

constexpr double kMaxFixed = 1e15;

/// Returns the decimals that a number of this size can use. A count in the thousands is not made
/// clearer by its fractions.
int max_decimals_for(double value) {
  const double size = std::abs(value);
  return size >= 1e4 ? 0 : size >= 1e3 ? 1 : std::numeric_limits<int>::max();
}

}  // namespace

int decimals_for(const analysis::MeanEstimate& estimate) {
  constexpr int kMax = 6;
  const double mean = *estimate.mean;
  const double margin =
      estimate.interval ? (estimate.interval->high - estimate.interval->low) / 2 : 0;
  if (margin > 1e-9 * std::abs(mean)) {
    return std::clamp(1 - static_cast<int>(std::floor(std::log10(margin))), 0, kMax);
  }
  int decimals = 0;
  for (double shifted = mean;
       decimals < kMax && std::abs(shifted - std::round(shifted)) > 1e-4 * std::abs(shifted);
       shifted *= 10) {
    ++decimals;
  }
  return decimals;
}

std::string with_margin(const analysis::MeanEstimate& estimate, bool show_plus) {
  if (!estimate.mean) return "-";
  const double above = estimate.high().value_or(*estimate.mean) - *estimate.mean;
  const double below = *estimate.mean - estimate.low().value_or(*estimate.mean);
  const bool is_lopsided =
      std::abs(above - below) > 0.02 * (above + below) + 1e-9 * std::abs(*estimate.mean);
  // Only an outcome can be so large or so small.
  if (const double size = std::abs(*estimate.mean);
      size >= kMaxFixed ||
      (size > 0 && std::max(size, estimate.standard_deviation.value_or(0)) < 1e-5)) {
    return fmt::format("{}{:.3g}", show_plus && *estimate.mean > 0 ? "+" : "", *estimate.mean) +
           (is_lopsided ? fmt::format(" ({:.3g} to {:.3g})", *estimate.low(), *estimate.high())
            : estimate.interval ? fmt::format(" ± {:.2g}", above)
                                : "");
  }
  const int max_decimals = max_decimals_for(*estimate.mean);
  const int decimals = std::min(decimals_for(estimate), max_decimals);
  std::string text =
      (show_plus && *estimate.mean > 0 ? "+" : "") + format_fixed(*estimate.mean, decimals);
  // A margin that is below the last digit is rounded up to it.
  if (const double digit = std::pow(10.0, -decimals), widest = std::max(above, below);
      decimals == max_decimals && widest > 1e-9 * std::abs(*estimate.mean) && widest < digit)
    return text + " ± " + format_fixed(digit, decimals);
  if (is_lopsided) {
    return fmt::format("{} ({} to {})", text, format_fixed(*estimate.low(), decimals),
                       format_fixed(*estimate.high(), decimals));
  }
  return above > 0 ? text + " ± " + format_fixed(above, decimals) : text;
}

std::string percent_with_margin(const analysis::MeanEstimate& share) {
  if (!share.mean) return "-";
  analysis::MeanEstimate percent{share.count, 100 * *share.mean, {}, {}};
  if (share.interval) percent.interval = {100 * *share.low(), 100 * *share.high()};
  return with_margin(percent) + " %";
}

std::string as_percent(const analysis::MeanEstimate& share) {
  if (!share.mean) return "-";
  return fmt::format("{:.1f} % ({:.1f} to {:.1f})", 100 * *share.mean, 100 * *share.low(),
                     100 * *share.high());
}

std::string format_short(double value) {
  if (std::isnan(value)) return "-";
  return std::abs(value) < 100 || std::abs(value) >= kMaxFixed ? fmt::format("{:.3g}", value)
                                                               : format_fixed(value);
}

std::string median_and_tail(double median, double tail, const std::string& end) {
  const auto text = [&](double value) {
    return std::isinf(value) ? "> " + end : format_short(value);
  };
  return text(median) + " / " + text(tail);
}

std::string label_of(const Metric& metric) {
  std::string label(metric.name);
  if (!metric.is_measure()) std::ranges::replace(label, '_', ' ');
  return label;
}

std::string horizon_of(const Scenario& scenario) {
  const std::string end =
      fmt::format("{:.12g}", scenario.run->time_at(scenario.run->schedule.steps));
  return scenario.time_unit.empty() ? "time " + end : end + " " + scenario.time_unit;
}

std::string from_fit_at(double time, const Scenario& scenario) {
  if (time == 0) return "";
  return ", as a forecast from " + (scenario.calendar ? spelt_date(scenario.calendar->day_at(time))
                                                      : fmt::format("time {:.12g}", time));
}

std::string describe_work(const Scenario& scenario) {
  const kernels::Geometry& geometry = scenario.lattice->geometry;
  return fmt::format(
      "{} x {} cells{}, {}, {} of {}", geometry.width, geometry.height,
      scenario.lattice->counts
          ? " with " + pluralize(static_cast<double>(scenario.lattice->population()), "individual")
          : "",
      pluralize(scenario.run->schedule.steps, "step"),
      pluralize(static_cast<double>(scenario.policies.size()), "policy", "policies"),
      pluralize(scenario.run->replicates, "replicate"));
}

}  // namespace epigrid::host
