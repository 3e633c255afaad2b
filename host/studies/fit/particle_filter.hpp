// Estimates of the data's likelihood under the lattice. The bootstrap particle filter is unbiased
// (Gordon, Salmond and Smith 1993, "Novel approach to nonlinear/non-Gaussian Bayesian state
// estimation", IEE Proceedings F 140, 107-113).
//
// A filter's particles are replicates with the same parameters. They pause at the observations,
// where they are weighted by the likelihood. Once the effective sample size has fallen to half,
// they are resampled: copies of those that fit well replace those that fit badly.
//
// With many districts, no particle fits them all. The block particle filter weights and resamples
// each district by its own data (Rebeschini and van Handel 2015, "Can local particle filters beat
// the curse of dimensionality?", Annals of Applied Probability 25, 2809-2866). Its estimate is
// biased, since that breaks up the chance events that districts have in common.
#pragma once

#include "analysis/inference/smc_sampler.hpp"
#include "host/ensemble/point.hpp"
#include "host/scenario/forecast/fitted_states.hpp"
#include "host/scenario/observations/filter_blocks.hpp"

namespace epigrid::host {

/// What a filter gives beside the likelihood.
struct FilterOutputs {
  bool path = false;
  bool counts = false;  ///< Whether the path also has the counts and the infections.
  bool state = false;   ///< Whether the path also has its last state.
  /// The number of one-step-ahead predictions of each observation.
  std::size_t one_step = 0;

  bool needs_history() const { return path || one_step != 0; }
};

/// The history of one particle, which is drawn by its final weight.
struct FilteredPath {
  std::vector<Prediction> predictions;  ///< The prediction for each observation.
  /// For each recorded time, the infections so far and then the counts by group and compartment.
  std::vector<double> records;
  std::string state;  ///< The bytes of the FittedState at the last observation.
};

/// One filter. The caller sets the three pointers, and `run_filters` fills in the rest.
struct Filter {
  const Point* point;
  const ObservationModel* observation_model;
  const analysis::Proposal* proposal;
  double log_likelihood = 0;
  FilteredPath path{};
  /// Equally likely predictions, by their number and then by observation. Each is from the
  /// particles as they were weighted before that observation's time.
  std::vector<Prediction> one_step{};
};

/// Runs all the filters together, under the first policy, and returns the cell updates. Their
/// points must pass `require_same_frame`. To give a state, they must run past the last observation,
/// since a job that is over hands over no state.
std::uint64_t run_filters(std::span<Filter> filters, const Observations& observations,
                          const FilterBlocks& blocks, FilterOutputs outputs, Engine& engine,
                          const std::function<bool()>& should_stop);

/// Returns the length of one recorded time in `FilteredPath::records`.
std::size_t record_width(const kernels::Plan& plan);

/// Returns the main memory that a particle takes.
double particle_bytes(const Point& point, const Observations& observations, FilterOutputs outputs);

}  // namespace epigrid::host
