// The effective reproduction number Rt, from series that a study has anyway.
//
// Rt in an interval is R0 times the infections, divided by those that the same infectious
// individuals would have caused in a well-mixed, disease-free population at the starting rates. So
// it is the instantaneous reproduction number: for SIR it is beta(t) S(t) / gamma. The lattice
// takes the R0 of its own time step, so that its Rt is 1 at a steady state.
#pragma once

#include <cmath>

#include "analysis/mean_field/trajectory.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// The infections in a unit of time that keep Rt at 1, for each infected individual.
class ReplacementRates {
 public:
  /// Analyses the scenario's model. Without an R0 above 0, every result is NaN.
  explicit ReplacementRates(const Scenario& scenario);

  /// Returns the infections in a unit of time that would make Rt 1, given the counts by group and
  /// then by compartment.
  double of_counts(std::span<const double> counts) const;
  /// Returns the infections that would make Rt 1 in the interval that ends at each of the run's
  /// records, given `of_counts` at each. Between records the counts are interpolated. The result is
  /// NaN for the first record, where records are too far apart to interpolate, and where the
  /// policy's pulses may have changed the number infectious abruptly.
  std::vector<double> in_intervals(std::span<const double> at_records,
                                   const PolicySettings& policy) const;
  /// Returns the infections that would make Rt 1 in each interval of a solution of the ODE, in the
  /// unit of its `person_time`.
  std::vector<double> in_intervals(const analysis::OdeTotals& totals) const;
  /// Returns the Rt of a solution of the ODE at each record, which is NaN for the first.
  std::vector<double> rt_of(const analysis::OdeTotals& totals) const;

 private:
  /// Returns, for each record, whether the pulses in the interval before it can change `of_counts`
  /// by more than a tenth.
  std::vector<bool> find_abrupt_changes(std::span<const double> at_records,
                                        const PolicySettings& policy) const;
  double in_interval(std::span<const double> at_records, const std::vector<bool>& is_abrupt,
                     std::size_t end) const;

  kernels::Schedule schedule_;
  double dt_;
  double population_;
  std::size_t compartments_;
  std::vector<double> plain_;  ///< The ODE's rate for each compartment of the plain model.
  std::vector<double> shown_;  ///< The lattice's rate by group and then by compartment.
};

struct RtRow {
  double time = 0;
  double rt = NAN;
  double ode = NAN;
  double q025 = NAN;  ///< The lower end of the 95 % credible interval, which only a fit has.
  double q975 = NAN;
};

/// Returns `infections` divided by `replacements`, to six digits, or NaN if nobody was infectious.
double rt_from(double infections, double replacements);

}  // namespace epigrid::host
