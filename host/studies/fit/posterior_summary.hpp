// From the sampler's draws to the result of a fit, with the checks of whether to trust it.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "analysis/inference/smc_sampler.hpp"
#include "host/scenario/observations/observations.hpp"
#include "host/studies/fit/fit_result.hpp"

namespace epigrid::host {

/// The sampler's draws, with what was simulated from them.
struct PosteriorSample {
  /// Predictions by draw, and then by observation.
  using Trajectories = std::vector<std::vector<analysis::Prediction>>;

  const Scenario* scenario;
  const Observations* observations;
  bool is_ode;
  double effective_draws_wanted;
  analysis::Posterior posterior;
  bool has_blocks = false;  ///< Whether the block particle filter gave the likelihoods.
  std::string refusal{};    ///< Why the scenario refused some values, if it did.
  Trajectories fitted{};    ///< Trajectories of the outbreak that was observed.
  Trajectories fresh{};     ///< Trajectories of new outbreaks with the same parameters.
  Trajectories one_step{};  ///< Predictions from the data before each observation's time.
  /// The members of each FittedPath that give Rt, for the draws of `fitted`.
  std::vector<std::vector<double>> infections{};
  std::vector<std::vector<double>> replacements{};
  std::vector<double> ode_rt{};  ///< The ODE's Rt at the medians, by recorded time, if it has one.
  std::vector<double> r0{};
  std::vector<FittedState> states{};           ///< The distinct states at the last observation.
  std::vector<std::uint32_t> state_of_draw{};  ///< An index for each of the first draws.

  std::vector<double> values_of(std::size_t prior) const;
  /// Returns the median of each prior's draws, which is one of them.
  std::vector<double> medians() const;
};

/// Returns the result of a fit from its posterior sample. Throws InputError if the model cannot
/// give the data at all.
std::unique_ptr<FitResult> summarize_posterior(const StudyInput& input,
                                               const PosteriorSample& sample);

/// Returns the reasons not to trust a fit: too few draws, misfit, and priors that decide the
/// answer.
Diagnostics check_posterior(const PosteriorSample& sample, const FitResult& result);

}  // namespace epigrid::host
