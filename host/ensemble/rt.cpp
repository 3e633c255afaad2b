#include "host/ensemble/rt.hpp"

#include <algorithm>
#include <numeric>

#include "analysis/inference/portable.hpp"
#include "analysis/mean_field/reproduction.hpp"
#include "host/io/table/table.hpp"
#include "host/scenario/mean_field.hpp"

namespace epigrid::host {
namespace {

/// Returns R0 and the infectiousness at the starting rates, or nothing unless R0 is above 0.
std::optional<analysis::Reproduction> starting_reproduction(const Scenario& scenario) {
  try {
    analysis::AnalysisInput input = analysis_input(scenario);
    input.period.reset();  // R0 and the infections that it is compared with need the same rates.
    input.only_r0 = true;
    auto reproduction = analysis::analyze(input).reproduction;
    if (reproduction && reproduction->r0 > 0) return reproduction;
  } catch (const std::runtime_error&) {
    return std::nullopt;  // `analyze` says why.
  }
  return std::nullopt;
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
      population_(scenario.lattice ? head_count(scenario) : 0),
      compartments_(scenario.model->compartments.size()),
      plain_(scenario.plain_model().compartments.size(), NAN) {
  double factor = 1;
  if (const std::optional<analysis::Reproduction> reproduction = starting_reproduction(scenario)) {
    for (std::size_t c = 0; c < plain_.size(); ++c)
      plain_[c] = reproduction->infectiousness[c] / reproduction->r0;
    if (scenario.run->scheme == kernels::Scheme::kExponential)
      factor = analysis::r0_factor_of_steps(*reproduction, dt_);
  }
  // All stages of a compartment are equally infectious.
  for (std::size_t group = 0; group < scenario.model->group_count(); ++group) {
    for (std::size_t c = 0; c < compartments_; ++c) {
      const std::size_t plain = scenario.expansion ? scenario.expansion->first_stage(c, group) : c;
      shown_.push_back(plain_[plain] / factor);
    }
  }
}

double ReplacementRates::of_counts(std::span<const double> counts) const {
  return std::inner_product(shown_.begin(), shown_.end(), counts.begin(), 0.0);
}

std::vector<bool> ReplacementRates::find_abrupt_changes(std::span<const double> at_records,
                                                        const PolicySettings& policy) const {
  constexpr double kMaxChange = 0.1;
  std::vector<double> changes(at_records.size());
  for (const ActionSettings& action : policy.actions) {
    if (!action.has_pulses()) continue;
    const kernels::Action& pulses = action.numbers;
    double per_dose = 0;
    for (std::size_t first = 0; first < shown_.size(); first += compartments_) {
      for (const std::size_t from : action.from)
        per_dose = std::max(per_dose, std::abs(shown_[first + from] - shown_[first + pulses.to]));
    }
    const std::uint64_t last = std::min(pulses.stop, schedule_.steps);
    for (std::uint64_t step = pulses.start; per_dose > 0 && step <= last; step += pulses.every) {
      const auto pulse = static_cast<std::uint32_t>(step);
      const double doses =
          action.share ? *action.share * population_ : static_cast<double>(pulses.doses_at(pulse));
      if (const std::size_t record = schedule_.record_at_or_after(pulse); record < changes.size())
        changes[record] += doses * per_dose;
    }
  }
  std::vector<bool> is_abrupt(at_records.size());
  for (std::size_t end = 1; end < at_records.size(); ++end)
    is_abrupt[end] = changes[end] > kMaxChange * std::max(at_records[end - 1], at_records[end]);
  return is_abrupt;
}

/// A step's infections come from the state at its start, so those states are summed. Their
/// logarithm is interpolated by a cubic, since that of an epidemic curve is nearly a parabola.
double ReplacementRates::in_interval(std::span<const double> at_records,
                                     const std::vector<bool>& is_abrupt, std::size_t end) const {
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
  // After a cull, the count recovers from the latent cases too steeply to be interpolated.
  if (is_abrupt[end] || is_abrupt[end - 1]) return NAN;
  const bool is_long = steps * dt_ * std::ranges::max(shown_) > kMaxGenerations;
  if (!(before > 0 && after > 0))
    return is_long ? NAN : std::lerp(before, after, (steps - 1.0) / (2 * steps)) * steps * dt_;
  std::vector<std::pair<double, double>> logs;
  for (std::size_t r = std::max<std::size_t>(end, 2) - 2; r < std::min(end + 2, at_records.size());
       ++r) {
    const bool is_past_pulse = r > end && is_abrupt[r];
    if (at_records[r] > 0 && !is_past_pulse)
      logs.emplace_back(step_of(r), analysis::portable_log(at_records[r]));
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

std::vector<double> ReplacementRates::in_intervals(std::span<const double> at_records,
                                                   const PolicySettings& policy) const {
  const std::vector<bool> is_abrupt = find_abrupt_changes(at_records, policy);
  std::vector<double> replacements(at_records.size(), NAN);
  for (std::size_t end = 1; end < at_records.size(); ++end)
    replacements[end] = in_interval(at_records, is_abrupt, end);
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
