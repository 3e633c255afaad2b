// The mean-field equations of a model: the flows between its compartments, in shares.
#pragma once

#include "analysis/model/arithmetic.hpp"
#include "analysis/model/model.hpp"

namespace epigrid::analysis {

using Shares = std::vector<double>;

/// A transition, from one of its compartments.
struct Flow {
  std::optional<std::size_t> from;
  std::optional<std::size_t> to;
  std::size_t transition = 0;
  /// It enters the infected from outside, at a hazard that depends on the state.
  bool infects = false;
};

template <class Number>
struct Drift {
  std::vector<Number> shares;
  Number growth;      ///< N'/N
  Number infections;  ///< Per head.
};

/// Whether rates follow the clock, or keep the values that they have at t = 0.
enum class Clock : std::uint8_t { kRunning, kStopped };

/// Its templates take `double` and `Dual`. Results are rounded alike on every machine.
class MeanField {
 public:
  /// The model must outlive the field. `dt` is only for rates that mention it.
  MeanField(const Model& model, double dt, Clock clock);

  const Model& model() const { return *model_; }
  std::size_t size() const { return model_->compartments.size(); }
  double dt() const { return constants_[kStepVariable]; }
  bool follows_clock() const { return follows_clock_; }
  const std::vector<Flow>& flows() const { return flows_; }

  /// The size of each flow, per head of the whole population.
  template <class Number>
  std::vector<Number> amounts(Number time, const std::vector<Number>& shares) const;
  std::vector<double> amounts(const Shares& shares) const { return amounts(0.0, shares); }

  template <class Number>
  Drift<Number> drift(Number time, const std::vector<Number>& shares) const;
  Drift<double> drift(const Shares& shares) const { return drift(0.0, shares); }

  /// Throws ModelError if a rate that someone is subject to is negative or not finite.
  void check_rates(double time, const Shares& shares) const;

  double infected_in(const Shares& shares) const;
  /// "S = 0.8, I = 0.2", without the empty compartments.
  std::string describe(const Shares& shares) const;

 private:
  template <class Number>
  std::vector<Number> rates(Number time, const std::vector<Number>& shares) const;
  /// What the rate of a flow is multiplied by.
  template <class Number>
  Number exposed(const Flow& flow, const std::vector<Number>& shares) const;

  const Model* model_;
  bool follows_clock_;
  std::vector<double> constants_;  ///< Every variable at t = 0.
  std::vector<std::size_t> varying_parameters_;
  std::vector<double> fixed_rates_;
  std::vector<std::size_t> varying_rates_;
  std::vector<Flow> flows_;
};

/// The shares, as numbers that carry the derivative by one of them.
std::vector<Dual> varying(const Shares& shares, std::size_t compartment);

}  // namespace epigrid::analysis
