// The diagnostics of a fit: its weights, posterior predictive checks, residuals and
// identifiability.
#include <fmt/format.h>

#include <cmath>

#include "analysis/inference/pareto_k.hpp"
#include "analysis/statistics/correlations.hpp"
#include "host/studies/fit/posterior_summary.hpp"

namespace epigrid::host {
namespace {

double deviation_of(std::span<const double> values) {
  return *analysis::estimate_mean(values).standard_deviation;
}

template <class Test>
double share_of(std::span<const double> values, const Test& test) {
  return static_cast<double>(std::ranges::count_if(values, test)) /
         static_cast<double>(values.size());
}

/// The posterior's width as a part of the prior's, on the scale where the prior is uniform.
double width_left(const analysis::Prior& prior, std::vector<double> values) {
  for (double& value : values) value = prior.cdf(value);
  return deviation_of(values) * std::sqrt(12.0);
}

void check_draws(const PosteriorSample& sample, Diagnostics& warnings) {
  const analysis::Posterior& posterior = sample.posterior;
  if (posterior.effective_draws >= sample.effective_draws_wanted / 2) return;
  const bool is_noisy = posterior.noise > 1.5;
  warnings.push_back(warning(
      "few_effective_draws",
      fmt::format(
          "too few effective draws: {:.0f}, where {:.0f} were wanted{}. {}, or raise "
          "--max-simulations",
          posterior.effective_draws, sample.effective_draws_wanted,
          posterior.temperature < 1
              ? fmt::format(". The likelihood was tempered to the power {:.2g}, so these draws "
                            "are wider than the posterior",
                            posterior.temperature)
              : "",
          is_noisy ? "Few simulations come as close to the data as the observation noise requires, "
                     "so the model may not fit. Allow more noise, as by a negative binomial with a "
                     "fitted size"
                   : "The sampler cannot follow the posterior's shape. Fit fewer parameters, "
                     "narrow their priors")));
}

/// Warns of a heavy tail in the importance weights. Weights that are nearly equal may have any
/// shape, and no harm comes of it.
void check_weights(const analysis::Posterior& posterior, Diagnostics& warnings) {
  constexpr double kMaxDrawsInOneWeight = 10;
  if (posterior.pareto_k.value_or(0) <= analysis::kMaxParetoK ||
      posterior.largest_weight * posterior.effective_draws < kMaxDrawsInOneWeight)
    return;
  warnings.push_back(warning(
      "heavy_weights",
      fmt::format(
          "the importance weights have a Pareto k of {:.2f}, above {}, and one proposal has "
          "{:.1f} % of the weight. So the draws may miss a tail of the posterior, and "
          "the standard error of log_evidence is too small; raise --effective-draws, and "
          "compare with another --seed",
          *posterior.pareto_k, analysis::kMaxParetoK, 100 * posterior.largest_weight)));
}

void check_residuals(const FitResult& fit, Diagnostics& warnings) {
  constexpr std::size_t kMaxNamed = 3;
  std::vector<SeriesScores> all = fit.scores;
  std::ranges::stable_sort(all, {}, &SeriesScores::p_value);
  for (const SeriesScores& scores : std::span(all).first(std::min(all.size(), kMaxNamed))) {
    if (scores.p_value * static_cast<double>(all.size()) > kFalseAlarmsOfResiduals) return;
    warnings.push_back(warning(
        "correlated_residuals",
        fmt::format(R"(the model does not fit "{}": its one-step-ahead residuals are serially )"
                    "correlated (p = {:.1g}), and from time {:.12g} to {:.12g} the data stay {} "
                    "what it predicts. A rate may have changed, as in a lockdown, and the noise "
                    "hides that; let the rate vary in time, as with step(t - ...)",
                    scores.series, scores.p_value, scores.run_start, scores.run_end,
                    scores.run_is_above ? "above" : "below")));
  }
}

void check_prior(const FittedKey& fitted, const std::vector<double>& values,
                 Diagnostics& warnings) {
  const analysis::Prior& prior = fitted.prior;
  if (!prior.has_edges()) {
    const double low = prior.quantile(0.002);
    const double high = prior.quantile(0.998);
    if (share_of(values, [&](double value) { return value < low || value > high; }) > 0.5) {
      warnings.push_back(warning(
          "prior_edge",
          fmt::format("the posterior of {} lies out in the tail of its prior, beyond the edge of "
                      "{:.3g} to {:.3g}, so the two disagree; check the prior's numbers and units",
                      fitted.name, low, high)));
    }
    return;
  }
  std::vector<double> parts(values.size());
  std::ranges::transform(values, parts.begin(), [&](double value) { return prior.cdf(value); });
  if (width_left(prior, values) > 0.9) {
    warnings.push_back(
        warning("not_identified",
                fmt::format("the data say almost nothing about {}, so its posterior is close to "
                            "its prior; fix it, or give it a prior from other knowledge",
                            fitted.name)));
    return;
  }
  // A normal posterior has that much so near to an edge that is 1.4 sd from its peak.
  constexpr double kMaxAtEdge = 0.04;
  const double near = deviation_of(parts) / 4 + 1e-9;
  for (const double edge : {0.0, 1.0}) {
    const double value = edge == 0 ? prior.a : prior.b;
    // No wider prior could be had where a rate ends at 0.
    if (value == 0 ||
        share_of(parts, [&](double part) { return std::abs(part - edge) < near; }) <= kMaxAtEdge)
      continue;
    warnings.push_back(warning(
        "prior_edge",
        fmt::format("the posterior of {} has mass at the {} edge of its prior, {:.6g}, which cuts "
                    "it off; widen the prior, unless values beyond are impossible",
                    fitted.name, edge == 0 ? "lower" : "upper", value)));
  }
}

/// Warns of a long ridge in the posterior. A ridge is straight in the values for a sum, and in
/// their logarithms for a product.
void check_ridges(const PosteriorSample& sample, Diagnostics& warnings) {
  constexpr double kMaxExplained = 0.85;
  constexpr double kLong = 0.35;
  const std::vector<FittedKey>& priors = sample.scenario->fit->priors;
  analysis::Samples plain;
  analysis::Samples logs;
  for (std::size_t i = 0; i < priors.size(); ++i) {
    std::vector<double>& values = logs.emplace_back(plain.emplace_back(sample.values_of(i)));
    if (std::ranges::min(values) > 0)
      std::ranges::transform(values, values.begin(), analysis::portable_log);
  }
  const std::vector<double> by_sums = analysis::shares_explained(plain);
  const std::vector<double> by_products = analysis::shares_explained(logs);
  std::vector<std::string> names;
  bool is_long = false;
  for (std::size_t i = 0; i < priors.size(); ++i) {
    if (std::max(by_sums[i], by_products[i]) < kMaxExplained) continue;
    names.push_back(priors[i].name);
    is_long = is_long || width_left(priors[i].prior, plain[i]) > kLong;
  }
  if (!is_long) return;
  warnings.push_back(warning(
      "not_identified",
      fmt::format("the data cannot tell {}{} apart: they are strongly correlated, and only a "
                  "combination of them is identified. Each parameter's interval depends on the "
                  "priors; fix one, or give it a prior from other knowledge",
                  join_names(names), names.size() == 1 ? " and the other parameters" : "")));
}

/// Makes a posterior predictive check of one series. It compares the data with what the fitted
/// trajectories give under the stated noise: in how unlikely they are, and in how long they stay on
/// one side of the trajectory.
void check_series(const PosteriorSample& sample, std::size_t s, Diagnostics& warnings) {
  constexpr int kRounds = 5;
  constexpr double kRare = 0.002;
  const ObservedSeries& series = sample.scenario->fit->series[s];
  const std::vector<Observation>& all = sample.observations->all;
  struct Misfit {
    double negative_log_likelihood = 0;
    double streaks = 0;
    double side = 0;
  };
  const auto add = [&](Misfit& misfit, double value, analysis::Prediction expected) {
    const double negative_log_likelihood =
        -analysis::NoiseDensity(series.noise, value, expected.spread).log_at(expected.mean);
    const double side = value > expected.mean ? 1 : value < expected.mean ? -1 : 0;
    misfit = {misfit.negative_log_likelihood + negative_log_likelihood,
              misfit.streaks + side * misfit.side, side};
  };
  analysis::Random random(sample.scenario->run->seed + 1);
  double as_unlikely = 0;
  double as_streaky = 0;
  const double trials = static_cast<double>(sample.fitted.size()) * kRounds;
  for (const std::vector<analysis::Prediction>& trajectory : sample.fitted) {
    Misfit real;
    std::array<Misfit, kRounds> made_up{};
    for (std::size_t o = 0; o < all.size(); ++o) {
      if (all[o].series != s) continue;
      add(real, all[o].value, trajectory[o]);
      for (Misfit& one : made_up)
        add(one, draw_observation(series.noise, trajectory[o].mean, trajectory[o].spread, random),
            trajectory[o]);
    }
    for (const Misfit& one : made_up) {
      as_unlikely += one.negative_log_likelihood >= real.negative_log_likelihood ? 1 : 0;
      as_streaky += one.streaks >= real.streaks ? 1 : 0;
    }
  }
  if (std::min(as_unlikely, as_streaky) > kRare * trials) return;
  warnings.push_back(warning(
      "misfit",
      fmt::format(
          R"(the model cannot produce the data of "{}", and does not fit them: they {} than )"
          "the noise allows. The intervals assume that it does fit; look at the report, and "
          "change the model or the noise",
          series.column,
          as_unlikely <= as_streaky ? "lie farther from the fitted trajectory"
                                    : "stay longer on one side of the fitted trajectory")));
}

}  // namespace

Diagnostics check_posterior(const PosteriorSample& sample, const FitResult& result) {
  const FitSettings& fit = *sample.scenario->fit;
  const analysis::Posterior& posterior = sample.posterior;
  Diagnostics warnings;
  check_draws(sample, warnings);
  for (std::size_t s = 0; s < fit.series.size(); ++s) check_series(sample, s, warnings);
  if (posterior.temperature < 1) return warnings;
  check_residuals(result, warnings);
  check_weights(posterior, warnings);
  for (std::size_t i = 0; i < fit.priors.size(); ++i)
    check_prior(fit.priors[i], sample.values_of(i), warnings);
  check_ridges(sample, warnings);
  // Cutting the negative tail off a normal prior is what its author meant.
  if (posterior.refused_share_of_prior > 0.2 || posterior.refused_share_near_posterior > 0.05) {
    warnings.push_back(warning(
        "prior_edge",
        fmt::format(
            "the scenario refuses {:.0f} % of the priors' values and {:.0f} % of those near the "
            "posterior, so these were given zero probability. One was refused with: {}",
            100 * posterior.refused_share_of_prior, 100 * posterior.refused_share_near_posterior,
            sample.refusal)));
  }
  return warnings;
}

}  // namespace epigrid::host
