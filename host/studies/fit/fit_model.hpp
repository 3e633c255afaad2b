// The lattice or the ODE as the model of a fit, which gives a proposal's likelihood, path and R0.
#pragma once

#include <map>

#include "host/ensemble/scenario_variants.hpp"
#include "host/studies/fit/particle_filter.hpp"
#include "host/study/sequential/batch_runner.hpp"

namespace epigrid::host {

/// One draw's account of the outbreak that was observed.
struct FittedPath {
  std::vector<Prediction> predictions;  ///< The prediction for each observation.
  /// The infections in the interval that ends at each recorded time after the first.
  std::vector<double> infections;
  std::vector<double> replacements;  ///< The infections that would make Rt 1 in those intervals.
  std::string state;                 ///< The bytes of a FittedState, if one was asked for.
};

class FitModel {
 public:
  /// Prepares the lattice or the ODE for a fit. `scenario` must be parsed from `source`. Throws
  /// InputError.
  FitModel(ScenarioSource source, const ParsedScenario& scenario, bool is_ode, Engine& engine);

  const Observations& observations() const { return *observations_; }
  /// Returns the priors as the sampler takes them. A uniform prior on whole values is widened by
  /// half a unit, so that its ends get their full share.
  const std::vector<analysis::Prior>& priors() const { return priors_; }
  /// Returns the lattice's plan at the scenario's own values, or null for the ODE.
  const kernels::Plan* plan() const { return frame_ ? frame_->plan.get() : nullptr; }
  std::uint32_t max_particles() const;
  /// Returns whether the block particle filter suits the lattice and the data.
  bool allows_blocks() const;
  /// Takes the block particle filter from now on.
  void use_blocks() { blocks_ = FilterBlocks::by_zone(*observations_->fit).value(); }
  bool has_blocks() const { return blocks_.count() > 1; }
  /// Returns a proposal's values rounded as the scenario gets them.
  std::vector<double> rounded(std::vector<double> values) const;

  using Proposals = std::span<const analysis::Proposal>;
  /// Returns each proposal's log likelihood, or NaN for values that the scenario refuses.
  std::vector<double> likelihoods(Proposals proposals, BatchRunner& batches, double done);
  /// Returns a path from each proposal's filter. The same proposal always gives the same path.
  std::vector<FittedPath> fitted_paths(Proposals proposals, bool with_states, BatchRunner& batches,
                                       double done);
  /// Returns `count` one-step-ahead predictions of every observation for each proposal. With one
  /// particle, those are the predictions of a new outbreak.
  std::vector<std::vector<Prediction>> predictions(Proposals proposals, std::size_t count,
                                                   BatchRunner& batches, double done);
  /// Returns each proposal's R0, or NaN where there is none.
  std::vector<double> reproduction_numbers(Proposals proposals, BatchRunner& batches, double done);
  /// Returns the ODE's Rt at these values, for each recorded time. It is empty if there is no ODE.
  std::vector<double> ode_rt(const std::vector<double>& values);
  /// Returns why the scenario refuses a proposal's values, or "" if it accepts them.
  std::string why_refused(const analysis::Proposal& proposal);
  /// Returns the setting for a point that is checked and never run.
  PointSetting setting_for_checks() const {
    return {setting_.engine, Detail::kOutcomes, HUGE_VAL, 1, false, Workload()};
  }

 private:
  /// A function that takes a finished filter, and its index among the proposals.
  using UseFilter = std::function<void(std::size_t, Filter&)>;

  std::size_t intervals() const;
  std::string description_of(Proposals proposals, std::string_view wanted) const;
  std::vector<std::string> texts_of(const analysis::Proposal& proposal) const;
  BatchRunner::Request request_for(std::string_view description, Proposals proposals,
                                   std::size_t width, FilterOutputs outputs, double done) const;
  /// Runs a filter for each proposal that the scenario accepts, and returns the cell updates.
  std::uint64_t filter(Proposals proposals, FilterOutputs outputs, const BatchRunner& batches,
                       const UseFilter& use);
  /// Calls `use` in parallel with each proposal's scenario, unless reading or `use` throws.
  void for_scenarios(Proposals proposals,
                     const std::function<void(std::size_t, const Scenario&)>& use);
  void keep(std::uint64_t first_simulation, FilteredPath path);
  /// Fills in the numbers and the states of `fitted_paths` on the lattice.
  std::uint64_t trace(Proposals proposals, bool with_states, const BatchRunner& batches,
                      std::span<double> numbers, std::span<std::string> states);

  std::shared_ptr<const Observations> observations_;
  ScenarioSource source_;
  ParsedScenario first_;
  PointSetting setting_;
  /// The point whose cells, steps and seed every proposal must share. A fit of the ODE has none.
  std::optional<Point> frame_;
  FilterBlocks blocks_;
  std::vector<analysis::Prior> priors_;
  std::vector<double> units_;
  ScenarioVariants variants_;
  /// The paths of proposals that are worth keeping, by their first simulation. A path that is not
  /// here, as after a resume, is simulated again.
  std::map<std::uint64_t, FilteredPath> kept_paths_;
  std::size_t kept_bytes_ = 0;
};

/// Returns whether a series counts any zone by itself, which the ODE cannot do.
bool counts_zones(const ObservedSeries& series);

}  // namespace epigrid::host
