#include "host/studies/fit/posterior_summary.hpp"

#include <fmt/format.h>

#include <cmath>

#include "analysis/statistics/estimates.hpp"
#include "host/studies/fit/fit_text.hpp"

namespace epigrid::host {
namespace {

CredibleInterval interval_of_sorted(std::span<const double> values) {
  if (values.empty()) return {NAN, NAN, NAN};
  const auto quantile = [&](double share) {
    return to_six_digits(analysis::sample_quantile(values, share));
  };
  return {quantile(0.025), quantile(0.5), quantile(0.975)};
}

Marginal marginal_of(std::vector<double> draws) {
  std::vector<double> sorted = draws;
  std::ranges::sort(sorted);
  const analysis::MeanEstimate mean = analysis::estimate_mean(sorted);
  return {to_six_digits(*mean.mean), to_six_digits(*mean.standard_deviation),
          interval_of_sorted(sorted), std::move(draws)};
}

[[noreturn]] void refuse_as_impossible(const PosteriorSample& sample) {
  const FitSettings& fit = *sample.observations->fit;
  std::string where;
  std::size_t max_zeros = 0;
  for (std::size_t o = 0; o < sample.observations->all.size(); ++o) {
    const Observation& one = sample.observations->all[o];
    const std::size_t zeros = std::ranges::count_if(sample.fitted, [&](const auto& trajectory) {
      return one.value > 0 && !(trajectory[o].mean > 0);
    });
    if (zeros <= max_zeros) continue;
    max_zeros = zeros;
    where = fmt::format(R"( Line {} has {} of "{}" where the closest simulations expect none.)",
                        one.line, one.value, fit.series[one.series].column);
  }
  if (sample.posterior.draws.empty())
    where =
        " Its `mean` is negative or not a number in nearly all, or its `size` or `sd` is not above "
        "0.";
  if (sample.posterior.refused_share_of_prior > 0.5)
    where += fmt::format(" The scenario refuses most of the priors' values:\n    {}\n   ",
                         sample.refusal);
  Origin{fit.path, ""}.fail(fmt::format(
      "the model cannot produce these data: none of {} could have given them.{} See who is "
      "infected "
      "at the start and the priors, or add a small background to `mean`, as in \"{} + 0.1\"",
      pluralize(static_cast<double>(sample.posterior.simulations), "simulation"), where,
      fit.series.front().mean.text()));
}

std::vector<PredictiveRow> posterior_predictive(const PosteriorSample& sample) {
  constexpr std::size_t kDrawsOfNoise = 2000;
  const Scenario& scenario = *sample.scenario;
  analysis::Random random(scenario.run->seed);
  std::vector<PredictiveRow> rows;
  for (std::size_t o = 0; o < sample.observations->all.size(); ++o) {
    const Observation& one = sample.observations->all[o];
    const ObservedSeries& series = scenario.fit->series[one.series];
    const auto predict = [&](const PosteriorSample::Trajectories& trajectories) {
      std::vector<double> values;
      for (std::size_t i = 0; i < kDrawsOfNoise; ++i) {
        const auto [mean, spread] = trajectories[i % trajectories.size()][o];
        if (std::isfinite(mean))
          values.push_back(draw_observation(series.noise, mean, spread, random));
      }
      std::ranges::sort(values);
      return interval_of_sorted(values);
    };
    rows.push_back({series.column, scenario.run->time_at(one.step), to_table_digits(one.value),
                    predict(sample.fitted), predict(sample.fresh)});
  }
  return rows;
}

/// Adds the one-step-ahead residuals and scores, and each series' summary of them.
void add_residuals(const PosteriorSample& sample, FitResult& fit) {
  const Scenario& scenario = *sample.scenario;
  const std::vector<ObservedSeries>& series = scenario.fit->series;
  analysis::Random random(scenario.run->seed + 2);
  std::vector<std::vector<std::size_t>> rows_of(series.size());
  std::vector<analysis::Prediction> predictions(sample.one_step.size());
  for (std::size_t o = 0; o < sample.observations->all.size(); ++o) {
    const Observation& one = sample.observations->all[o];
    for (std::size_t i = 0; i < predictions.size(); ++i) predictions[i] = sample.one_step[i][o];
    auto score = score_prediction(series[one.series].noise, one.value, predictions, random);
    for (double* number :
         {&score.mean, &score.q025, &score.q975, &score.residual, &score.log_score, &score.crps})
      *number = std::isfinite(*number) ? to_six_digits(*number) : NAN;
    fit.residuals.push_back({series[one.series].column, scenario.run->time_at(one.step),
                             to_table_digits(one.value), score});
    if (!std::isnan(score.residual)) rows_of[one.series].push_back(o);
  }
  for (std::size_t s = 0; s < series.size(); ++s) {
    std::vector<double> residuals;
    SeriesScores scores{series[s].column};
    for (const std::size_t o : rows_of[s]) {
      residuals.push_back(fit.residuals[o].score.residual);
      scores.log_score += fit.residuals[o].score.log_score / static_cast<double>(rows_of[s].size());
      scores.crps += fit.residuals[o].score.crps / static_cast<double>(rows_of[s].size());
    }
    if (residuals.empty()) continue;
    const analysis::SerialCorrelation pattern = test_serial_correlation(
        residuals, kFalseAlarmsOfResiduals / static_cast<double>(series.size()), random);
    fit.scores.push_back({scores.series, to_six_digits(scores.log_score),
                          to_six_digits(scores.crps), to_six_digits(pattern.lag_one),
                          to_six_digits(pattern.p_value),
                          fit.residuals[rows_of[s][pattern.first]].time,
                          fit.residuals[rows_of[s][std::max<std::size_t>(pattern.end, 1) - 1]].time,
                          pattern.mean_of_run > 0});
  }
}

/// Returns Rt from the draws' mean infections, with an interval where nearly all draws have a
/// value.
RtSeries posterior_rt(const PosteriorSample& sample) {
  constexpr double kMinShareKnown = 0.9;
  const Scenario& scenario = *sample.scenario;
  RtSeries series{scenario.policies.front().name};
  const auto draws = static_cast<double>(sample.infections.size());
  for (std::uint32_t i = 0; i < sample.infections.front().size(); ++i) {
    double infections = 0;
    double replacements = 0;
    double known = 0;
    std::vector<double> values;
    for (std::size_t d = 0; d < sample.infections.size(); ++d) {
      const double own = sample.replacements[d][i];
      if (std::isnan(own)) continue;
      ++known;
      infections += sample.infections[d][i];
      replacements += own;
      if (own > 0) values.push_back(sample.infections[d][i] / own);
    }
    if (static_cast<double>(values.size()) < kMinShareKnown * draws) values.clear();
    std::ranges::sort(values);
    const CredibleInterval interval = interval_of_sorted(values);
    series.rows.push_back({scenario.run->time_at((i + 1) * sample.observations->record_every),
                           2 * known > draws ? rt_from(infections, replacements) : NAN,
                           sample.ode_rt.empty() ? NAN : sample.ode_rt[i + 1], interval.q025,
                           interval.q975});
  }
  return series;
}

std::optional<Marginal> r0_marginal(std::vector<double> values) {
  if (std::ranges::any_of(values, [](double value) { return std::isnan(value); })) return {};
  std::ranges::transform(values, values.begin(), to_six_digits);
  return marginal_of(std::move(values));
}

}  // namespace

std::vector<double> PosteriorSample::values_of(std::size_t prior) const {
  std::vector<double> values(posterior.draws.size());
  std::ranges::transform(posterior.draws, values.begin(),
                         [&](const analysis::Proposal& draw) { return draw.values[prior]; });
  return values;
}

std::vector<double> PosteriorSample::medians() const {
  std::vector<double> all;
  while (all.size() < scenario->fit->priors.size()) {
    std::vector<double> values = values_of(all.size());
    std::ranges::sort(values);
    all.push_back(values.at(values.size() / 2));
  }
  return all;
}

std::unique_ptr<FitResult> summarize_posterior(const StudyInput& input,
                                               const PosteriorSample& sample) {
  const analysis::Posterior& posterior = sample.posterior;
  if (posterior.draws.empty() || !posterior.is_possible) refuse_as_impossible(sample);
  auto fit = std::make_unique<FitResult>(input);
  fit->is_ode = sample.is_ode;
  fit->has_blocks = sample.has_blocks;
  fit->policy = sample.scenario->policies.front().name;
  fit->observations = sample.observations->all.size();
  fit->effective_draws = std::round(posterior.effective_draws);
  fit->temperature = to_six_digits(posterior.temperature);
  if (posterior.temperature == 1) {
    fit->log_evidence = to_six_digits(posterior.log_evidence);
    fit->log_evidence_error = to_six_digits(posterior.log_evidence_error);
    if (posterior.pareto_k) fit->pareto_k = to_six_digits(*posterior.pareto_k);
  }
  fit->simulations = posterior.simulations;
  fit->stages = posterior.stages;
  fit->particles = posterior.particles;
  for (const FittedKey& fitted : sample.scenario->fit->priors) {
    const analysis::Prior& prior = fitted.prior;
    const auto quantile = [&](double share) { return to_six_digits(prior.quantile(share)); };
    fit->parameters.push_back({fitted.name,
                               marginal_of(sample.values_of(fit->parameters.size())),
                               analysis::kPriorNames.at(static_cast<std::size_t>(prior.kind)),
                               {quantile(0.025), quantile(0.5), quantile(0.975)}});
  }
  fit->predictive = posterior_predictive(sample);
  fit->r0 = r0_marginal(sample.r0);
  add_residuals(sample, *fit);
  fit->rt = posterior_rt(sample);
  fit->result_diagnostics = check_posterior(sample, *fit);
  for (const Diagnostic& one : fit->result_diagnostics) {
    if (std::ranges::count(fit->diagnostic_codes, one.code) == 0)
      fit->diagnostic_codes.push_back(one.code);
  }
  fit->answer = fit_answer(*fit);
  return fit;
}

}  // namespace epigrid::host
