// What each observation is expected to be in one trajectory of the epidemic, and its likelihood.
#pragma once

#include "host/scenario/observations/observations.hpp"
#include "kernels/job.hpp"

namespace epigrid::host {

using analysis::Prediction;

/// A view of one epidemic's recorded counts and flows, laid out as in a kernels::Record.
template <class Number>
struct Trajectory {
  std::size_t records = 0;
  std::span<const Number> counts;    ///< The counts, by recorded time and then by compartment.
  std::span<const Number> by_group;  ///< The counts by recorded time, group and compartment.
  /// The cumulative flows by recorded time. A row has `stratum_columns` for everyone, and then as
  /// many for each of `zones` and for each group, if those are counted.
  std::span<const Number> flows;
  std::size_t stratum_columns = 0;
  std::size_t zones = 0;
  std::span<const Number> by_zone{};  ///< The rows of `kernels::TallyView::by_zone`.
  std::uint32_t steps = 0;            ///< The steps that were taken before any early stop.
};

Trajectory<std::uint64_t> trajectory_of(const kernels::Record& record, const kernels::Plan& plan);

/// The observations' means and likelihoods, for one set of parameters. Any thread may use it.
class ObservationModel {
 public:
  /// Takes the parameters from `scenario`.
  ObservationModel(std::shared_ptr<const Observations> observations, const Scenario& scenario);

  std::size_t size() const { return observations_->all.size(); }
  template <class Number>
  Prediction expect(std::size_t observation, const Trajectory<Number>& trajectory) const;
  /// Returns the log likelihood of an observation that has a value. If `lenient` is set, a count
  /// that the prediction rules out is merely unlikely.
  double log_likelihood(std::size_t observation, Prediction expected, bool lenient) const;

 private:
  /// The parameters of everyone, or of one group.
  struct Values {
    std::vector<double> constants;
    /// The definitions, which are kept only if a series reads some that vary.
    analysis::Parameters parameters;
  };

  const Values& values_for(const ObservedSeries& series) const;
  template <class Number>
  double count_in(const Trajectory<Number>& trajectory, std::uint32_t step, Stratum stratum,
                  std::size_t compartment) const;
  template <class Number>
  double value_of(const ObservedVariable& variable, const Observation& one,
                  const Trajectory<Number>& trajectory) const;

  std::shared_ptr<const Observations> observations_;
  /// The scenario's own fit settings, since an override can change the order of the parameters that
  /// they read.
  std::shared_ptr<const FitSettings> fit_;
  std::uint32_t first_step_;
  std::size_t compartments_;
  std::vector<std::size_t> people_;  ///< The compartments that are not `outside`.
  std::vector<Values> values_;
  /// Each series' spread of noise, for those in which it does not vary.
  std::vector<double> spreads_;
  std::vector<analysis::NoiseDensity> densities_;
};

}  // namespace epigrid::host
