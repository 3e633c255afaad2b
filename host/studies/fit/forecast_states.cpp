#include "host/studies/fit/forecast_states.hpp"

#include <fmt/format.h>

#include <sstream>

#include "host/io/table/csv.hpp"

namespace epigrid::host {
namespace {

std::vector<double> mean_state(const PosteriorSample& sample, const kernels::Plan& plan) {
  const Scenario& scenario = *sample.scenario;
  std::vector<double> uses(sample.states.size());
  for (const std::uint32_t index : sample.state_of_draw) ++uses[index];
  std::vector<double> shares(scenario.plain_model().compartments.size());
  for (std::size_t s = 0; s < uses.size(); ++s) {
    const std::vector<double> counts = sample.states[s].census(scenario, plan);
    for (std::size_t c = 0; c < shares.size(); ++c) shares[c] += uses[s] * counts[c];
  }
  for (double& share : shares)
    share /= static_cast<double>(sample.state_of_draw.size() * scenario.lattice->population());
  return shares;
}

ForecastStart forecast_start(const PosteriorSample& sample, const kernels::Plan& plan,
                             const FitResult& fit) {
  const Scenario& scenario = *sample.scenario;
  ForecastStart start{sample.observations->all.back().step, scenario.run->layout_seed,
                      plan.counts.has_value(), mean_state(sample, plan)};
  for (const ActionSettings& action : scenario.policies.front().own_actions()) {
    const kernels::Action& numbers = action.numbers;
    if (action.is_idle() || numbers.start > start.step) continue;
    // A fit runs to its last observation, even past the scenario's own end.
    const bool goes_on = numbers.stop >= std::min(start.step, scenario.run->schedule.steps);
    start.actions.push_back(
        {ForecastStart::kind_of(action),
         !action.is_scaling() && goes_on && (start.step - numbers.start) % numbers.every == 0});
  }
  for (const PredictiveRow& row : fit.predictive) {
    start.fitted.push_back(
        {row.series, row.time, row.observed, row.fitted.q025, row.fitted.median, row.fitted.q975});
  }
  start.doubts = fit.diagnostic_codes;
  return start;
}

std::string first_draws(const FitResult& fit, std::ptrdiff_t count) {
  Table draws;
  for (const auto& [name, posterior, prior_kind, prior] : fit.parameters)
    draws.push_back({name, {posterior.draws.begin(), posterior.draws.begin() + count}});
  std::ostringstream text;
  CsvWriter csv(text);
  write_table(csv, draws);
  return std::move(text).str();
}

}  // namespace

void add_states(PosteriorSample& sample, const kernels::Plan& plan, FitResult& fit) {
  constexpr std::size_t kMinDraws = 200;
  const std::size_t count = fit.draws_with_states = sample.state_of_draw.size();
  if (count < kMinDraws) {
    fit.result_diagnostics.push_back(warning(
        "few_states",
        fmt::format("the limit of {} MiB holds the states of only {}, so a forecast's intervals "
                    "will be rough; a smaller lattice, as with lattice.aggregate, leaves more",
                    FittedStates::kMaxMebibytes, pluralize(static_cast<double>(count), "draw"))));
  }
  if (count == 0) return;
  fit.states = {forecast_start(sample, plan, fit),
                first_draws(fit, static_cast<std::ptrdiff_t>(count)),
                std::move(sample.state_of_draw), std::move(sample.states)};
}

}  // namespace epigrid::host
