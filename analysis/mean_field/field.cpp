#include "analysis/mean_field/field.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <type_traits>

#include "analysis/errors.hpp"

namespace epigrid::analysis {
namespace {

double value_of(double number) { return number; }
double value_of(Dual number) { return number.value; }

/// Returns a flow's size. Where nobody is exposed there is no flow, even if the rate is 1/0, as in
/// phi / (S + I).
double flow_at(double rate, double exposed) { return exposed == 0 ? 0 : rate * exposed; }
Dual flow_at(Dual rate, Dual exposed) {
  return exposed.value == 0 ? Dual(0, flow_at(rate.value, exposed.slope)) : rate * exposed;
}

/// Returns whether a whole flow, such as beta * S * I / N, is 0/0 because its source is empty. Such
/// a flow counts as 0.
bool has_empty_source(const Model& model, const Flow& flow, double value, double source) {
  return std::isnan(value) && source <= 0 && model.transitions[flow.transition].is_flow;
}

}  // namespace

MeanField::MeanField(const Model& model, double dt, Clock clock, std::vector<double> units)
    : model_(&model),
      clock_(clock),
      follows_clock_(clock == Clock::kRunning && model.varies_in_time()),
      units_(std::move(units)),
      constants_(model.exact_variables(0, dt)),
      varying_parameters_(model.parameters.varying()) {
  units_.resize(size(), 1);
  for (std::size_t c = 0; c < size(); ++c) {
    if (model.is_person(c)) people_.push_back(c);
  }
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    const Transition& transition = model.transitions[i];
    const bool reads_shares = model.share_read_by(transition.rate).has_value();
    fixed_rates_.push_back(transition.rate.evaluate<ExactArithmetic>(constants_));
    if (reads_shares || (follows_clock_ && model.varies_in_time(transition.rate)))
      varying_rates_.push_back(i);

    const int gain = model.is_person(transition.to) ? 1 : 0;
    const bool spreads = gain != 0 && model.is_infected(*transition.to) &&
                         (reads_shares || !transition.contact.empty());
    if (transition.from.empty() && transition.to)
      flows_.push_back({{}, transition.to, i, spreads, gain});
    for (const std::size_t from : transition.from) {
      flows_.push_back({from, transition.to, i, spreads && !model.is_infected(from),
                        gain - (model.is_person(from) ? 1 : 0)});
    }
  }
}

Shares MeanField::from_amounts(std::vector<double> amounts) const {
  std::ranges::transform(amounts, units_, amounts.begin(), std::divides());
  return amounts;
}

std::vector<double> MeanField::to_amounts(Shares shares) const {
  std::ranges::transform(shares, units_, shares.begin(), std::multiplies());
  return shares;
}

template <class Number>
Number MeanField::sum_of_people(std::span<const Number> shares) const {
  Number total(0);
  for (const std::size_t c : people_) total = total + shares[c] * units_[c];
  return total;
}

double MeanField::people_in(const Shares& shares) const { return sum_of_people<double>(shares); }

void MeanField::count_flows_by(std::vector<std::size_t> strata) {
  const std::size_t names = model_->flow_names.size();
  counted_flows_ = names + (std::ranges::max(strata) + 1) * (1 + names);
  strata_ = std::move(strata);
}

// A fit takes the drift millions of times, so the functions behind it keep their memory.
template <class Number>
void MeanField::find_rates(Number time, std::span<const Number> shares,
                           std::vector<Number>& result) const {
  using Arithmetic =
      std::conditional_t<std::is_same_v<Number, Dual>, DualArithmetic, ExactArithmetic>;
  result.assign(fixed_rates_.begin(), fixed_rates_.end());
  if (varying_rates_.empty()) return;
  thread_local std::vector<Number> kept;
  std::vector<Number>& values = kept;
  values.assign(constants_.begin(), constants_.end());
  if (follows_clock_) values[kTimeVariable] = time;
  // A solver's trial states can dip below 0, where sqrt(I) has no value.
  for (std::size_t c = 0; c < size(); ++c) {
    values[kFirstShareVariable + c] = value_of(shares[c]) < 0 ? Number(0) : shares[c] * units_[c];
  }
  model_->parameters.update<Arithmetic>(values, varying_parameters_);
  for (const std::size_t i : varying_rates_)
    result[i] = model_->transitions[i].rate.evaluate<Arithmetic>(values);
}

std::vector<double> MeanField::rates(double time, const Shares& shares) const {
  std::vector<double> result;
  find_rates<double>(time, shares, result);
  return result;
}

std::vector<double> MeanField::checked_rates(double time) const {
  std::vector<double> found = varying_rates_.empty() ? fixed_rates_ : rates(time, Shares(size()));
  for (std::size_t i = 0; i < found.size(); ++i) {
    if (!(found[i] >= 0) || std::isinf(found[i]))
      throw ModelError(
          fmt::format("the rate is {} at t = {:.6g}, but it must be finite and not negative",
                      found[i], time),
          i);
    found[i] *= factors_.empty() ? 1 : factors_[i];
  }
  return found;
}

template <class Number>
Number MeanField::exposed(const Flow& flow, std::span<const Number> shares) const {
  const Transition& transition = model_->transitions[flow.transition];
  if (transition.is_flow) return 1 / units_[flow.from ? *flow.from : *flow.to];
  const bool with_contact = !transition.contact.empty();
  Number met(with_contact ? 0 : 1);
  for (std::size_t i = 0; i < transition.contact.size(); ++i) {
    const std::size_t c = transition.contact[i];
    met = met +
          shares[c] * (units_[c] *
                       (transition.contact_weights.empty() ? 1 : transition.contact_weights[i]));
  }
  if (!model_->in_amounts) return flow.from ? met * shares[*flow.from] : met;
  // A contact is a share here too, and births are per head.
  if (!flow.from) return (with_contact ? met : sum_of_people(shares)) / units_[*flow.to];
  if (!with_contact) return shares[*flow.from];
  const Number people = sum_of_people(shares);
  return value_of(people) == 0 ? Number(0) : met / people * shares[*flow.from];
}

template <class Number>
void MeanField::find_amounts(Number time, std::span<const Number> shares,
                             std::vector<Number>& result) const {
  thread_local std::vector<Number> kept;
  std::vector<Number>& rate = kept;
  find_rates(time, shares, rate);
  for (std::size_t i = 0; i < factors_.size(); ++i) rate[i] = rate[i] * factors_[i];
  result.clear();
  for (const Flow& flow : flows_) {
    const Number& value = rate[flow.transition];
    result.push_back(has_empty_source(*model_, flow, value_of(value),
                                      flow.from ? value_of(shares[*flow.from]) : 1)
                         ? Number(0)
                         : flow_at(value, exposed(flow, shares)));
  }
}

template <class Number>
std::vector<Number> MeanField::amounts(Number time, const std::vector<Number>& shares) const {
  std::vector<Number> result;
  find_amounts<Number>(time, shares, result);
  return result;
}

template <class Number>
void MeanField::count(const Flow& flow, Number amount, std::vector<Number>& counted) const {
  const std::optional<std::size_t>& name = model_->transitions[flow.transition].name;
  const auto add_to = [&](std::size_t index) {
    counted[index] = counted[index] + amount * units_[flow.to ? *flow.to : *flow.from];
  };
  if (name) add_to(*name);
  if (strata_.empty()) return;
  const std::size_t names = model_->flow_names.size();
  const std::size_t first = names + strata_[flow.transition] * (1 + names);
  if (flow.infects) add_to(first);
  if (name) add_to(first + 1 + *name);
}

template <class Number>
Drift<Number> MeanField::drift(Number time, const std::vector<Number>& shares) const {
  Drift<Number> result;
  find_drift<Number>(time, shares, result);
  return result;
}

template <class Number>
void MeanField::find_drift(Number time, std::span<const Number> shares,
                           Drift<Number>& result) const {
  thread_local std::vector<Number> kept;
  std::vector<Number>& amount = kept;
  find_amounts(time, shares, amount);
  result.shares.assign(size(), Number(0));
  result.named_flows.assign(counted_flows_, Number(0));
  result.growth = result.infections = Number(0);
  for (std::size_t k = 0; k < flows_.size(); ++k) {
    const Flow& flow = flows_[k];
    if (counted_flows_ != 0) count(flow, amount[k], result.named_flows);
    if (flow.from == flow.to) continue;
    if (flow.from) result.shares[*flow.from] = result.shares[*flow.from] - amount[k];
    if (flow.to) result.shares[*flow.to] = result.shares[*flow.to] + amount[k];
    if (flow.growth != 0) result.growth = result.growth + amount[k] * flow.growth;
    if (flow.infects) result.infections = result.infections + amount[k] * units_[*flow.to];
  }
  if (model_->in_amounts) {
    result.growth = 0;
    return;
  }
  // The total is 1. Without the division, its rounding error would grow as the population shrinks.
  const Number dilution = result.growth / sum_of_people(shares);
  for (std::size_t c = 0; c < size(); ++c)
    result.shares[c] = result.shares[c] - dilution * shares[c];
}

template void MeanField::find_drift(double, std::span<const double>, Drift<double>&) const;
template std::vector<double> MeanField::amounts(double, const std::vector<double>&) const;
template std::vector<Dual> MeanField::amounts(Dual, const std::vector<Dual>&) const;
template Drift<double> MeanField::drift(double, const std::vector<double>&) const;
template Drift<Dual> MeanField::drift(Dual, const std::vector<Dual>&) const;

std::string MeanField::describe_at(double time, const Shares& shares) const {
  return fmt::format("{}where {}",
                     follows_clock_ || (time > 0 && clock_ == Clock::kRunning)
                         ? fmt::format("at t = {:.6g}, ", time)
                         : "",
                     describe(shares));
}

void MeanField::check_rates(double time, const Shares& shares) const {
  constexpr double kRoundingAllowed = 1e-12;  // A rate such as 1 - S - R may round to below 0.
  const std::vector<double> rate =
      varying_rates_.empty() ? std::vector<double>() : rates(time, shares);
  for (std::size_t k = 0; k < flows_.size() && !rate.empty(); ++k) {
    const Flow& flow = flows_[k];
    const Transition& transition = model_->transitions[flow.transition];
    const double value = rate[flow.transition];
    const double size = transition.is_flow ? value * exposed<double>(flow, shares) : value;
    // A whole flow with no source may be a net one, as logistic growth is.
    const bool is_net = transition.is_flow && !flow.from;
    if ((std::isfinite(value) && (is_net || size >= -kRoundingAllowed)) ||
        exposed<double>(flow, shares) == 0 ||
        has_empty_source(*model_, flow, value, flow.from ? shares[*flow.from] : 1))
      continue;
    throw ModelError(fmt::format("the {} is {} {}, but it {}", transition.key(),
                                 std::isnan(value) ? "undefined" : fmt::format("{:.6g}", value),
                                 describe_at(time, shares),
                                 std::isfinite(value) ? "cannot be negative" : "must be finite"),
                     flow.transition);
  }
  if (model_->has_flows() && std::ranges::min(shares) <= 0) check_empty_compartments(time, shares);
}

void MeanField::check_empty_compartments(double time, const Shares& shares) const {
  const std::vector<double> amount = amounts(time, shares);
  const Shares slopes = drift(time, shares).shares;
  for (std::size_t k = 0; k < flows_.size(); ++k) {
    const std::optional<std::size_t> source = amount[k] > 0 ? flows_[k].from : flows_[k].to;
    if (amount[k] == 0 || !source || shares[*source] > 0 || slopes[*source] >= 0) continue;
    throw ModelError(fmt::format("the flow still takes from {0} when that is empty, {1}; let it "
                                 "fall to 0 with {0}, as min(100, 10 * {0}) does",
                                 model_->compartments[*source], describe_at(time, shares)),
                     flows_[k].transition);
  }
}

double MeanField::infected_people(const Shares& shares) const {
  double total = 0;
  for (const std::size_t c : model_->infected)
    total += model_->is_person(c) ? shares[c] * units_[c] : 0;
  return total;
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
    text += fmt::format("{}{} = {:.6g}", text.empty() ? "" : ", ", model_->compartments[c],
                        shares[c] * units_[c]);
  }
  return text.empty() ? "all compartments are empty" : text;
}

std::vector<std::vector<std::size_t>> linked_sets(const MeanField& field) {
  std::vector<std::size_t> label(field.size());
  std::iota(label.begin(), label.end(), 0);
  for (const Flow& flow : field.flows()) {
    if (!flow.from || !flow.to || (flow.growth != 0 && !field.model().in_amounts)) continue;
    const auto [kept, dropped] = std::minmax({label[*flow.from], label[*flow.to]});
    std::replace(label.begin(), label.end(), dropped, kept);
  }
  std::vector<std::vector<std::size_t>> sets(field.size());
  for (std::size_t c = 0; c < field.size(); ++c) sets[label[c]].push_back(c);
  std::erase(sets, std::vector<std::size_t>());
  return sets;
}

std::vector<Dual> varying(const Shares& shares, std::size_t compartment) {
  std::vector<Dual> numbers(shares.begin(), shares.end());
  numbers[compartment].slope = 1;
  return numbers;
}

}  // namespace epigrid::analysis
