#include "analysis/mean_field/steppers.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace epigrid::analysis {
namespace {

using Values = OdeintSteps::Values;

/// Odeint's vectors hold the shares, then these extras, and then the named flows. Time is among
/// them because Odeint's Rosenbrock method has the wrong sign on one coefficient of the time
/// derivative, and so loses its order.
enum Extra : std::size_t { kTime, kLogPopulation, kInfections, kExtras };

Values pack(const State& state) {
  Values values;
  values.reserve(state.shares.size() + kExtras + state.named_flows.size());
  values.insert(values.end(), state.shares.begin(), state.shares.end());
  values.insert(values.end(), {state.time, state.log_population, state.infections});
  values.insert(values.end(), state.named_flows.begin(), state.named_flows.end());
  return values;
}

State unpack(const Values& values, std::size_t n) {
  return {values[n + kTime],
          Shares(values.begin(), values.begin() + n),
          values[n + kLogPopulation],
          values[n + kInfections],
          {values.begin() + n + kExtras, values.end()}};
}

void find_slopes(const MeanField& field, double sign, const Values& values, Values& slopes) {
  thread_local Drift<double> kept;  // A fit solves thousands of times, so nothing is allocated.
  Drift<double>& drift = kept;
  const std::size_t n = field.size();
  field.find_drift(values[n + kTime], std::span(values).first(n), drift);
  slopes.resize(values.size());
  for (std::size_t c = 0; c < n; ++c) slopes[c] = drift.shares[c] * sign;
  slopes[n + kTime] = 1;
  slopes[n + kLogPopulation] = drift.growth;
  slopes[n + kInfections] = drift.infections;
  std::ranges::copy(drift.named_flows, slopes.begin() + n + kExtras);
}

Values jacobian_column(const MeanField& field, double sign, const Values& values, std::size_t by) {
  const std::size_t n = field.size();
  if (by > n + kTime) return Values(values.size());
  std::vector<Dual> numbers(values.begin(), values.end());
  numbers[by].slope = 1;
  const Dual time = numbers[n + kTime];
  numbers.resize(n);
  const Drift<Dual> drift = field.drift(time, numbers);
  Shares slopes;
  for (const Dual& slope : drift.shares) slopes.push_back(sign * slope.slope);
  State column{0, std::move(slopes), drift.growth.slope, drift.infections.slope};
  for (const Dual& flow : drift.named_flows) column.named_flows.push_back(flow.slope);
  return pack(column);
}

}  // namespace

Steppers::Steppers(const MeanField& field, Direction direction)
    : compartments_(field.size()),
      library_(
          [&field, direction](const Values& values, Values& slopes) {
            find_slopes(field, static_cast<double>(direction), values, slopes);
          },
          [&field, direction](const Values& values, std::size_t by) {
            return jacobian_column(field, static_cast<double>(direction), values, by);
          }) {}

Steppers::Step Steppers::step(Method method, const State& from, double length) {
  const OdeintSteps::Step step = method == Method::kExplicit
                                     ? library_.dormand_prince(pack(from), length)
                                     : library_.rosenbrock(pack(from), length);
  return {unpack(step.values, compartments_), unpack(step.error, compartments_)};
}

double fastest_rate(const MeanField& field, double time, const Shares& shares) {
  double fastest = 0;
  for (std::size_t c = 0; c < field.size(); ++c) {
    double sum = 0;
    for (const Dual& slope : field.drift(Dual(time), varying(shares, c)).shares)
      sum += std::abs(slope.slope);
    if (std::isnan(sum)) return std::numeric_limits<double>::infinity();
    fastest = std::max(fastest, sum);
  }
  return fastest;
}

}  // namespace epigrid::analysis
