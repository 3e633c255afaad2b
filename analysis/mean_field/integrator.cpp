#include "analysis/mean_field/integrator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "analysis/errors.hpp"
#include "analysis/numerics/scalar.hpp"

namespace epigrid::analysis {
namespace {

constexpr double kRelativeTolerance = 1e-10;
constexpr double kAbsoluteTolerance = 1e-14;
constexpr double kAbsoluteToleranceOfInfected = 1e-280;
/// The k-th of a chain of empty compartments fills as t^k, for which no first step is relatively
/// accurate. So an infected compartment is held only to this part of the fullest that leads to it.
constexpr double kToleranceByFeeder = 1e-24;
constexpr std::uint64_t kTrialsBetweenChecks = 4096;

/// Returns the flows from one infected compartment to another.
std::vector<std::pair<std::size_t, std::size_t>> progressions(const MeanField& field) {
  std::vector<std::pair<std::size_t, std::size_t>> found;
  const auto is_infected = [&](std::optional<std::size_t> c) {
    return c && std::ranges::count(field.model().infected, *c) != 0;
  };
  for (const Flow& flow : field.flows()) {
    if (is_infected(flow.from) && is_infected(flow.to)) found.emplace_back(*flow.from, *flow.to);
  }
  return found;
}

}  // namespace

Integrator::Integrator(const MeanField& field, const Shares& start, Direction direction,
                       double start_time)
    : field_(field),
      direction_(direction),
      steppers_(field, direction),
      floors_(field.size(), kAbsoluteTolerance),
      progressions_(progressions(field)),
      before_{start_time, start, 0, 0, std::vector<double>(field.counted_flows())},
      now_(before_),
      length_(std::clamp(0.01 / fastest_rate(field, start_time, start), 1e-160, 1e12)),
      time_at_last_check_(start_time) {
  for (const std::size_t c : field.model().infected) floors_[c] = kAbsoluteToleranceOfInfected;
  field.check_rates(start_time, start);
}

double Integrator::excess(const Steppers::Step& step) const {
  double worst = 0;
  const auto weigh = [&](double error, double before, double after, double floor,
                         double feeder = 0) {
    const double ratio =
        std::abs(error) /
        std::max(floor + kRelativeTolerance * std::max(std::abs(before), std::abs(after)),
                 kToleranceByFeeder * feeder);
    worst = std::isfinite(ratio + after) ? std::max(worst, ratio)
                                         : std::numeric_limits<double>::infinity();
  };
  Shares feeders(progressions_.empty() ? 0 : floors_.size());
  for (bool grew = true; grew;) {
    grew = false;
    for (const auto& [from, to] : progressions_) {
      const double fullest = std::max(feeders[from], now_.shares[from]);
      grew = grew || fullest > feeders[to];
      feeders[to] = std::max(feeders[to], fullest);
    }
  }
  for (std::size_t c = 0; c < floors_.size(); ++c) {
    weigh(step.error.shares[c], now_.shares[c], step.state.shares[c], floors_[c],
          feeders.empty() ? 0 : feeders[c]);
  }
  weigh(step.error.log_population, now_.log_population, step.state.log_population,
        kRelativeTolerance);
  weigh(step.error.infections, now_.infections, step.state.infections, kAbsoluteTolerance);
  return worst;
}

/// The explicit method is stable while a step times the fastest rate is below about 3. Steps that
/// come near that may be short only for its sake, and a trial shows whether the other does better.
void Integrator::choose_method() {
  constexpr double kWorthwhile = 8;
  const double stiffness = length_ * fastest_rate(field_, now_.time, now_.shares);
  if (stiffness < 0.1 || std::isinf(stiffness)) {
    method_ = Method::kExplicit;
  } else if (method_ == Method::kImplicit) {
    if (stiffness < 0.5) method_ = Method::kExplicit;
  } else if (stiffness > 2 ||
             excess(steppers_.step(Method::kImplicit, now_, kWorthwhile * length_)) <= 1) {
    method_ = Method::kImplicit;
  }
}

std::string Integrator::fastest_changing_flow(double ahead) const {
  Shares later = now_.shares;
  const Shares slopes = field_.drift(now_.time, later).shares;
  for (std::size_t c = 0; c < later.size(); ++c)
    later[c] += static_cast<double>(direction_) * ahead * slopes[c];
  std::vector<double> changes = field_.amounts(now_.time, now_.shares);
  std::ranges::transform(
      changes, field_.amounts(now_.time + ahead, later), changes.begin(),
      [](double a, double b) { return std::isnan(a - b) ? HUGE_VAL : std::abs(a - b); });
  const std::size_t index =
      field_.flows()[std::ranges::max_element(changes) - changes.begin()].transition;
  const Transition& transition = field_.model().transitions[index];
  const std::string& text = transition.rate.text();
  return fmt::format("the {} of transition {}{}", transition.key(), index + 1,
                     text.empty() ? "" : ", \"" + text + "\",");
}

/// A smooth model takes tens of trials in the time in which its fastest rate acts. One that slides
/// along a switch takes millions, and its end is out of reach. A jump in time costs about a
/// hundred, so there is room for one in each step of the run.
void Integrator::check_progress() {
  constexpr double kTrialsForEachStep = 200;
  const double covered = now_.time - std::exchange(time_at_last_check_, now_.time);
  const double pace = covered / kTrialsBetweenChecks;
  const double fastest = fastest_rate(field_, now_.time, now_.shares);
  const bool crawls = covered < kTrialsBetweenChecks / kTrialsForEachStep * field_.dt() &&
                      (std::isinf(fastest) ? covered < field_.dt() / 100 : covered * fastest < 10);
  const double allowed = kTrialsForEachStep * horizon_.value_or(0) / field_.dt();
  const double to_come = horizon_ ? (*horizon_ - now_.time) / pace : HUGE_VAL;
  if (!(crawls && to_come > 1e5 + allowed) && static_cast<double>(steps_) < 2e6 + allowed) return;
  throw ConvergenceError(fmt::format(
      "the ODE solver is stuck at t = {:.6g}, where {}: {} changes so fast that its steps have "
      "shrunk to {:.2g}. If that switches with the state, give the switch a width: for step(I - "
      "0.01), write min(1, max(0, (I - 0.01) / 1e-6)). Otherwise take a smaller dt",
      now_.time, field_.describe(now_.shares), fastest_changing_flow(100 * pace), pace));
}

void Integrator::step(double limit) {
  constexpr std::uint64_t kStepsBetweenChoices = 32;
  ++steps_;
  if (steps_ % kStepsBetweenChoices == 0) choose_method();
  // A longer step could pass over a brief change in a rate.
  if (field_.follows_clock()) length_ = std::min(length_, field_.dt());
  const double shortest = std::max(16 * std::numeric_limits<double>::epsilon() * now_.time, 1e-200);
  while (true) {
    if (++trials_ % kTrialsBetweenChecks == 0) check_progress();
    const double length = std::min(std::max(length_, shortest), limit - now_.time);
    Steppers::Step trial = steppers_.step(method_, now_, length);
    const double error = excess(trial);
    const double factor = std::clamp(0.9 / std::sqrt(std::sqrt(error)), 0.2, 5.0);
    if (error > 1 && length > shortest) {
      length_ = length * factor;
      continue;
    }
    // Where a jump in a rate starts to fill an empty compartment, no step is relatively accurate.
    Shares errors = trial.error.shares;
    errors.push_back(trial.error.log_population);
    if (error > 1 &&
        !std::all_of(errors.begin(), errors.end(), [](double e) { return std::abs(e) < 1e-9; })) {
      field_.check_rates(now_.time + length, now_.shares);
      throw ConvergenceError(fmt::format(
          "the ODE solver cannot get past t = {:.6g}, where {}: {} grows without bound there",
          now_.time, field_.describe(now_.shares), fastest_changing_flow(100 * length)));
    }
    const bool arrives = length == limit - now_.time;
    length_ = arrives ? std::max(length_, length * factor) : length * factor;
    trial.state.time = arrives ? limit : now_.time + length;
    before_ = std::exchange(now_, std::move(trial.state));
    for (double& share : now_.shares) share = std::max(share, 0.0);
    if (direction_ == Direction::kForwards) field_.check_rates(now_.time, now_.shares);
    return;
  }
}

void Integrator::advance_to(double time) {
  while (now_.time < time) step(time);
}

std::optional<State> Integrator::peak_in_last_step(const std::vector<double>& weights) {
  const auto rise = [&](const State& state) {
    const Shares slopes = field_.drift(state.time, state.shares).shares;
    return static_cast<double>(direction_) *
           std::inner_product(slopes.begin(), slopes.end(), weights.begin(), 0.0);
  };
  if (rise(now_) > 0 || rise(before_) <= 0) return std::nullopt;
  const auto after = [&](double length) {
    return length > 0 ? steppers_.step(method_, before_, length).state : before_;
  };
  return after(
      find_root([&](double length) { return rise(after(length)); }, 0, now_.time - before_.time));
}

}  // namespace epigrid::analysis
