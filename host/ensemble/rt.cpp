#include "host/ensemble/rt.hpp"

#include <algorithm>
#include <numeric>

#include "analysis/inference/portable.hpp"
#include "host/io/table/table.hpp"
#include "host/scenario/mean_field.hpp"

namespace epigrid::host {
namespace {

/// Returns the rates for the compartments of the plain model, which are NaN if there is no R0.
std::vector<double> plain_replacement_rates(const Scenario& scenario) {
  std::vector<double> rates(scenario.plain_model().compartments.size(), NAN);
  try {
    analysis::AnalysisInput input = analysis_input(scenario);
    input.period.reset();  // R0 and the infections that it is compared with need the same rates.
    input.only_r0 = true;
    const auto reproduction = analysis::analyze(input).reproduction;
    for (std::size_t c = 0; reproduction && reproduction->r0 > 0 && c < rates.size(); ++c)
      rates[c] = reproduction->infectiousness[c] / reproduction->r0;
  } catch (const std::runtime_error&) {
    return rates;  // `analyze` says why.
  }
  return rates;
}

/// Returns the value at `x` of the polynomial through some points, in Lagrange's form.
double interpolated(std::span<const std::pair<double, double>> points, double x) {
  double sum = 0;
  for (const auto& [own, value] : points) {
    double term = value;
    for (const auto& other : points)
      term *= other.first == own ? 1 : (x - other.first) / (own - other.first);
    sum += term;
  }
  return sum;
}

}  // namespace

ReplacementRates::ReplacementRates(const Scenario& scenario)
    : schedule_(scenario.run->schedule),
      dt_(scenario.run->dt),
      plain_(plain_replacement_rates(scenario)) {
  // All stages of a compartment are equally infectious.
  for (std::size_t group = 0; group < scenario.model->group_count(); ++group) {
    for (std::size_t c = 0; c < scenario.model->compartments.size(); ++c)
      shown_.push_back(plain_[scenario.expansion ? scenario.expansion->first_stage(c, group) : c]);
  }
}

double ReplacementRates::of_counts(std::span<const double> counts) const {
  return std::inner_product(shown_.begin(), shown_.end(), counts.begin(), 0.0);
}

/// A step's infections come from the state at its start, so those states are summed. Their
/// logarithm is interpolated by a cubic, since that of an epidemic curve is nearly a parabola.
double ReplacementRates::in_interval(std::span<const double> at_records, std::size_t end) const {
  constexpr std::uint32_t kMaxNodes = 16;
  constexpr double kMaxGenerations = 4;
  constexpr double kMaxLogBend = 0.3;
  const auto step_of = [&](std::size_t record) {
    return schedule_.step_of_record(static_cast<std::uint32_t>(record));
  };
  const std::uint32_t steps = step_of(end) - step_of(end - 1);
  const double before = at_records[end - 1];
  const double after = at_records[end];
  if (steps == 1) return before * dt_;
  const bool is_long = steps * dt_ * std::ranges::max(shown_) > kMaxGenerations;
  if (!(before > 0 && after > 0))
    return is_long ? NAN : std::lerp(before, after, (steps - 1.0) / (2 * steps)) * steps * dt_;
  std::vector<std::pair<double, double>> logs;
  for (std::size_t r = std::max<std::size_t>(end, 2) - 2; r < std::min(end + 2, at_records.size());
       ++r) {
    if (at_records[r] > 0) logs.emplace_back(step_of(r), analysis::portable_log(at_records[r]));
  }
  const auto [low, high] = std::ranges::minmax(logs, {}, &std::pair<double, double>::second);
  const double bend =
      interpolated(logs, step_of(end) - steps / 2.0) - analysis::portable_log(before * after) / 2;
  if (is_long && (logs.size() == 2 || high.second - low.second > kMaxLogBend)) return NAN;
  if (std::abs(bend) > kMaxLogBend && steps * dt_ * std::ranges::max(shown_) > 1) return NAN;
  const std::uint32_t nodes = std::min(steps, kMaxNodes);
  const double width = static_cast<double>(steps) / nodes;
  double sum = 0;
  for (std::uint32_t node = 0; node < nodes; ++node)
    sum +=
        analysis::portable_exp(interpolated(logs, step_of(end - 1) + (node + 0.5) * width - 0.5));
  return sum * width * dt_;
}

std::vector<double> ReplacementRates::in_intervals(std::span<const double> at_records) const {
  std::vector<double> replacements(at_records.size(), NAN);
  for (std::size_t end = 1; end < at_records.size(); ++end)
    replacements[end] = in_interval(at_records, end);
  return replacements;
}

std::vector<double> ReplacementRates::in_intervals(const analysis::OdeTotals& totals) const {
  const std::size_t size = plain_.size();
  std::vector<double> replacements(totals.person_time.size() / size, NAN);
  for (std::size_t end = 1; end < replacements.size(); ++end) {
    const double* const time = &totals.person_time[end * size];
    replacements[end] = std::inner_product(plain_.begin(), plain_.end(), time, 0.0);
  }
  return replacements;
}

std::vector<double> ReplacementRates::rt_of(const analysis::OdeTotals& totals) const {
  // A difference of running totals has lost its digits when it is so small a part of them.
  constexpr double kMinPartOfTotal = 1e-9;
  std::vector<double> rt = in_intervals(totals);
  const std::size_t columns = totals.flows.size() / rt.size();
  for (std::size_t end = 1; end < rt.size(); ++end) {
    const double total = totals.flows[end * columns];
    rt[end] = rt[end] > kMinPartOfTotal * total
                  ? rt_from(std::max(total - totals.flows[(end - 1) * columns], 0.0), rt[end])
                  : NAN;
  }
  return rt;
}

double rt_from(double infections, double replacements) {
  return replacements > 0 ? to_six_digits(infections / replacements) : NAN;
}

}  // namespace epigrid::host
