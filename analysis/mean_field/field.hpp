// The mean-field equations of a model: the flows between its compartments.
#pragma once

#include "analysis/model/arithmetic.hpp"
#include "analysis/model/model.hpp"

namespace epigrid::analysis {

/// A state, by compartment. In a model in amounts, each entry is a multiple of its compartment's
/// unit: see amounts.hpp.
using Shares = std::vector<double>;

/// A transition, from one of its compartments.
struct Flow {
  std::optional<std::size_t> from;
  std::optional<std::size_t> to;
  std::size_t transition = 0;
  /// Whether the flow makes new infected people, at a hazard that depends on the state.
  bool infects = false;
  /// The change in the number of people: 1 for a birth, -1 for a death, and otherwise 0.
  int growth = 0;
};

template <class Number>
struct Drift {
  std::vector<Number> shares;
  Number growth;      ///< The growth rate N'/N, by which shares are diluted, or 0 in amounts.
  Number infections;  ///< The incidence, per capita or as an amount.
  std::vector<Number> named_flows{};  ///< The named flows, if the field counts them.
};

/// Whether rates follow the clock, or keep the values that they have at t = 0.
enum class Clock : std::uint8_t { kRunning, kStopped };

/// The vector field of a model's ODE. The templates take `double` and `Dual`, and results are
/// rounded alike on every machine.
class MeanField {
 public:
  /// The model must outlive the field. `dt` is only for rates that mention it.
  MeanField(const Model& model, double dt, Clock clock, std::vector<double> units = {});
  /// Returns a field with these units and this clock for another model with the same compartments.
  MeanField of(const Model& model) const { return {model, dt(), clock_, units_}; }

  /// Multiplies each transition's rate by its factor from now on.
  void scale(std::vector<double> factors) { factors_ = std::move(factors); }
  /// Adds the named flows to the drift, so that they are integrated with the shares.
  void count_named_flows() { counted_flows_ = model_->flow_names.size(); }
  /// Counts the named flows, and after them each stratum's infections and named flows. `strata` has
  /// the stratum of each transition, such as its group.
  void count_flows_by(std::vector<std::size_t> strata);
  std::size_t counted_flows() const { return counted_flows_; }

  const Model& model() const { return *model_; }
  std::size_t size() const { return model_->compartments.size(); }
  double dt() const { return constants_[kStepVariable]; }
  bool follows_clock() const { return follows_clock_; }
  const std::vector<Flow>& flows() const { return flows_; }
  /// Returns each compartment's unit. Compartments that a flow links have the same unit.
  const std::vector<double>& units() const { return units_; }
  Shares from_amounts(std::vector<double> amounts) const;
  std::vector<double> to_amounts(Shares shares) const;

  /// Returns each transition's rate, with any factors, for a model whose rates read no share.
  /// Throws ModelError.
  std::vector<double> checked_rates(double time) const;
  /// Returns the size of each flow, per capita of the whole population, or in units.
  template <class Number>
  std::vector<Number> amounts(Number time, const std::vector<Number>& shares) const;
  std::vector<double> amounts(const Shares& shares) const { return amounts(0.0, shares); }

  template <class Number>
  Drift<Number> drift(Number time, const std::vector<Number>& shares) const;
  Drift<double> drift(const Shares& shares) const { return drift(0.0, shares); }
  /// Sets `result` to the drift, in the memory that it has.
  template <class Number>
  void find_drift(Number time, std::span<const Number> shares, Drift<Number>& result) const;

  /// Throws ModelError if a rate that someone is subject to is negative or not finite, or if a flow
  /// takes from an empty compartment.
  void check_rates(double time, const Shares& shares) const;

  /// Returns the sum of the infected compartments, of people or outside, which is 0 only if there
  /// is no infection.
  double infected_in(const Shares& shares) const;
  /// Returns the infected people: a share, or an amount in a model in amounts.
  double infected_people(const Shares& shares) const;
  /// Returns all the people: a share, or an amount in a model in amounts.
  double people_in(const Shares& shares) const;
  /// Returns text such as "S = 0.8, I = 0.2", without the empty compartments.
  std::string describe(const Shares& shares) const;

 private:
  template <class Number>
  void find_rates(Number time, std::span<const Number> shares, std::vector<Number>& result) const;
  std::vector<double> rates(double time, const Shares& shares) const;
  template <class Number>
  void find_amounts(Number time, std::span<const Number> shares, std::vector<Number>& result) const;
  template <class Number>
  Number sum_of_people(std::span<const Number> shares) const;
  /// Adds a flow of that size to the counted flows.
  template <class Number>
  void count(const Flow& flow, Number amount, std::vector<Number>& counted) const;
  void check_empty_compartments(double time, const Shares& shares) const;
  /// Returns text such as "at t = 2, where S = 0.8, I = 0.2"
  std::string describe_at(double time, const Shares& shares) const;
  /// Returns what the rate of a flow is multiplied by.
  template <class Number>
  Number exposed(const Flow& flow, std::span<const Number> shares) const;

  const Model* model_;
  Clock clock_;
  bool follows_clock_;
  std::vector<double> units_;
  std::vector<std::size_t> people_;
  std::vector<double> constants_;  ///< Every variable at t = 0.
  std::vector<std::size_t> varying_parameters_;
  std::vector<double> fixed_rates_;
  std::vector<std::size_t> varying_rates_;
  std::vector<Flow> flows_;
  /// The factor on each transition's rate, or empty if `scale` was never called.
  std::vector<double> factors_;
  std::size_t counted_flows_ = 0;
  std::vector<std::size_t> strata_;  ///< Each transition's stratum, if flows are counted by them.
};

/// Returns the sets of compartments that flows link. In shares, people are kept apart from the
/// others.
std::vector<std::vector<std::size_t>> linked_sets(const MeanField& field);

/// Returns the shares, as numbers that carry the derivative by one of them.
std::vector<Dual> varying(const Shares& shares, std::size_t compartment);

}  // namespace epigrid::analysis
