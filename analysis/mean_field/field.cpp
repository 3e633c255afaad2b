#include "analysis/mean_field/field.hpp"

#include <fmt/core.h>

#include <cmath>
#include <type_traits>

#include "analysis/errors.hpp"

namespace epigrid::analysis {
namespace {

double value_of(double number) { return number; }
double value_of(Dual number) { return number.value; }

/// Where nobody is exposed there is no flow, even if the rate is 1/0, as in phi / (S + I).
double flow_at(double rate, double exposed) { return exposed == 0 ? 0 : rate * exposed; }
Dual flow_at(Dual rate, Dual exposed) {
  return exposed.value == 0 ? Dual(0, flow_at(rate.value, exposed.slope)) : rate * exposed;
}

}  // namespace

MeanField::MeanField(const Model& model, double dt, Clock clock)
    : model_(&model),
      follows_clock_(clock == Clock::kRunning && model.varies_in_time()),
      constants_(model.exact_variables(0, dt)),
      varying_parameters_(model.parameters.varying()) {
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    const Transition& transition = model.transitions[i];
    const bool reads_shares = model.share_read_by(transition.rate).has_value();
    fixed_rates_.push_back(transition.rate.evaluate<ExactArithmetic>(constants_));
    if (reads_shares || (follows_clock_ && model.varies_in_time(transition.rate)))
      varying_rates_.push_back(i);

    const bool spreads = transition.to && model.is_infected(*transition.to) &&
                         (reads_shares || !transition.contact.empty());
    if (transition.from.empty()) flows_.push_back({{}, transition.to, i, spreads});
    for (const std::size_t from : transition.from) {
      flows_.push_back({from, transition.to, i, spreads && !model.is_infected(from)});
    }
  }
}

template <class Number>
std::vector<Number> MeanField::rates(Number time, const std::vector<Number>& shares) const {
  using Arithmetic =
      std::conditional_t<std::is_same_v<Number, Dual>, DualArithmetic, ExactArithmetic>;
  std::vector<Number> result(fixed_rates_.begin(), fixed_rates_.end());
  if (varying_rates_.empty()) return result;
  std::vector<Number> values(constants_.begin(), constants_.end());
  if (follows_clock_) values[kTimeVariable] = time;
  // A solver's trial states can dip below 0, where sqrt(I) has no value.
  for (std::size_t c = 0; c < size(); ++c) {
    values[kFirstShareVariable + c] = value_of(shares[c]) < 0 ? Number(0) : shares[c];
  }
  model_->parameters.update<Arithmetic>(values, varying_parameters_);
  for (const std::size_t i : varying_rates_)
    result[i] = model_->transitions[i].rate.evaluate<Arithmetic>(values);
  return result;
}

template <class Number>
Number MeanField::exposed(const Flow& flow, const std::vector<Number>& shares) const {
  const std::vector<std::size_t>& contact = model_->transitions[flow.transition].contact;
  Number met(contact.empty() ? 1 : 0);
  for (const std::size_t c : contact) met = met + shares[c];
  return flow.from ? met * shares[*flow.from] : met;
}

template <class Number>
std::vector<Number> MeanField::amounts(Number time, const std::vector<Number>& shares) const {
  const std::vector<Number> rate = rates(time, shares);
  std::vector<Number> result;
  result.reserve(flows_.size());
  for (const Flow& flow : flows_)
    result.push_back(flow_at(rate[flow.transition], exposed(flow, shares)));
  return result;
}

template <class Number>
Drift<Number> MeanField::drift(Number time, const std::vector<Number>& shares) const {
  const std::vector<Number> amount = amounts(time, shares);
  Drift<Number> result{std::vector<Number>(size(), Number(0)), Number(0), Number(0)};
  for (std::size_t k = 0; k < flows_.size(); ++k) {
    const Flow& flow = flows_[k];
    if (flow.from == flow.to) continue;
    if (flow.from) result.shares[*flow.from] = result.shares[*flow.from] - amount[k];
    if (flow.to) result.shares[*flow.to] = result.shares[*flow.to] + amount[k];
    if (!flow.from) result.growth = result.growth + amount[k];
    if (!flow.to) result.growth = result.growth - amount[k];
    if (flow.infects) result.infections = result.infections + amount[k];
  }
  // The total is 1. Without the division, its rounding error would grow as the population shrinks.
  Number total(0);
  for (const Number& share : shares) total = total + share;
  const Number dilution = result.growth / total;
  for (std::size_t c = 0; c < size(); ++c)
    result.shares[c] = result.shares[c] - dilution * shares[c];
  return result;
}

template std::vector<double> MeanField::amounts(double, const std::vector<double>&) const;
template std::vector<Dual> MeanField::amounts(Dual, const std::vector<Dual>&) const;
template Drift<double> MeanField::drift(double, const std::vector<double>&) const;
template Drift<Dual> MeanField::drift(Dual, const std::vector<Dual>&) const;

void MeanField::check_rates(double time, const Shares& shares) const {
  constexpr double kRoundingAllowed = 1e-12;  // A rate such as 1 - S - R may round to below 0.
  if (varying_rates_.empty()) return;
  const std::vector<double> rate = rates(time, shares);
  for (const Flow& flow : flows_) {
    const double value = rate[flow.transition];
    if ((std::isfinite(value) && value >= -kRoundingAllowed) || exposed(flow, shares) == 0)
      continue;
    throw ModelError(
        fmt::format("the rate is {} {}where {}",
                    std::isnan(value) ? "undefined" : fmt::format("{:.6g}", value),
                    follows_clock_ ? fmt::format("at t = {:.6g}, ", time) : "", describe(shares)) +
            (std::isfinite(value) ? ", but it cannot be negative" : ", but it must be finite"),
        flow.transition);
  }
}

double MeanField::infected_in(const Shares& shares) const {
  double total = 0;
  for (const std::size_t c : model_->infected) total += shares[c];
  return total;
}

std::string MeanField::describe(const Shares& shares) const {
  std::string text;
  for (std::size_t c = 0; c < size(); ++c) {
    if (shares[c] == 0) continue;
    text +=
        fmt::format("{}{} = {:.6g}", text.empty() ? "" : ", ", model_->compartments[c], shares[c]);
  }
  return text;
}

std::vector<Dual> varying(const Shares& shares, std::size_t compartment) {
  std::vector<Dual> numbers(shares.begin(), shares.end());
  numbers[compartment].slope = 1;
  return numbers;
}

}  // namespace epigrid::analysis
