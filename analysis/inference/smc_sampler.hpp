// Sampling from a posterior whose likelihood may be known only through unbiased estimates.
//
// The method is sequential Monte Carlo with adaptive tempering, in the form of population Monte
// Carlo: each stage is a fresh importance sample from a mixture that was fitted to the stage before
// (Cappé, Douc, Guillin, Marin and Robert, 2008, "Adaptive importance sampling in general mixture
// classes"). There are no MCMC moves. Each temperature is the highest that keeps a set effective
// sample size, and a defensive component bounds the weights (Hesterberg, 1995, "Weighted average
// importance sampling and defensive mixture distributions").
//
// The final sample is plain importance sampling with estimated likelihoods, known as IS² (Tran,
// Scharth, Pitt and Kohn, 2013, "Importance sampling squared for Bayesian inference in latent
// variable models"). So the tempering cannot bias it, and its mean weight estimates the evidence.
//
// Where a stage of the usual size would be expensive, the stages are small, the tempering ends as
// soon as the mixture is nearly right, and the final sample goes on adapting it between batches.
// benchmarks/samplers.cpp compares this with particle MCMC, plain and with correlated noise.
#pragma once

#include <functional>
#include <optional>

#include "analysis/inference/portable.hpp"
#include "analysis/inference/prior.hpp"

namespace epigrid::analysis {

/// Values at which the likelihood is wanted, and the simulations to estimate it from.
struct Proposal {
  std::vector<double> values;
  /// The number of the proposal's first simulation. No two proposals share a number.
  std::uint64_t first_simulation = 0;
  std::uint32_t particles = 1;
  /// Whether counts that the model rules out get a small likelihood in place of 0, so that early
  /// stages keep some weight. No draw of the posterior comes from a lenient proposal.
  bool lenient = false;
  /// Whether the proposal may become a draw, and is so expensive that what a draw needs of its
  /// simulations is better kept than simulated again.
  bool is_worth_keeping = false;
};

/// Returns the logarithm of an unbiased estimate of each proposal's likelihood, or NaN where the
/// model refuses the values. `done` is the rough fraction of the fit that is complete afterwards.
using Likelihoods = std::function<std::vector<double>(std::span<const Proposal>, double done)>;

/// What the measured noise of the likelihood says that the posterior will take, at the least.
struct Demand {
  double particles = 0;
  double simulations = 0;
};

struct SamplerSettings {
  std::uint64_t seed = 1;
  double effective_draws = 1000;
  double max_simulations = 1e7;
  /// The limit on particles for one estimate, or 1 if the likelihood is exact.
  std::uint32_t max_particles = 1;
  /// The work of one simulation, in cell updates of a large lattice. It must not depend on the
  /// machine, since the draws depend on it.
  double simulation_cost = 0;
  /// An optional callback for each estimate of the demand. The first comes after a few stages.
  std::function<void(const Demand&)> on_demand{};
};

struct Posterior {
  /// Draws of equal weight, in random order. There are none if no lenient proposal had any
  /// likelihood.
  std::vector<Proposal> draws;
  double effective_draws = 0;
  /// The power of the likelihood in the distribution of `draws`. A value below 1 means that the
  /// posterior was out of reach.
  double temperature = 1;
  bool is_possible = true;  ///< Whether some simulation could have given the data.
  double log_evidence = 0;
  double log_evidence_error = 0;   ///< The Monte Carlo standard error of `log_evidence`.
  std::optional<double> pareto_k;  ///< The shape of the tail of the final sample's weights.
  double largest_weight = 0;       ///< The heaviest proposal's share of that sample's weight.
  Demand demand;                   ///< The last estimate, or zeros if none was made.
  double noise = 0;  ///< The standard deviation of the estimates of the log likelihood.
  std::uint32_t particles = 1;
  std::uint32_t stages = 0;
  std::uint64_t simulations = 0;
  /// The shares of the prior, and of the last stage's proposals, that the model refused.
  double refused_share_of_prior = 0;
  double refused_share_near_posterior = 0;
};

Posterior sample_posterior(std::span<const Prior> priors, const Likelihoods& likelihoods,
                           const SamplerSettings& settings);

}  // namespace epigrid::analysis
