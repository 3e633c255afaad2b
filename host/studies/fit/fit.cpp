#include "host/studies/fit/fit.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "host/ensemble/checks/pre_run_checks.hpp"
#include "host/io/text/text_table.hpp"
#include "host/studies/fit/forecast_states.hpp"
#include "host/studies/fit/posterior_paths.hpp"
#include "host/studies/fit/posterior_summary.hpp"
#include "host/study/sequential/sequential_study.hpp"

namespace epigrid::host {
namespace {

using analysis::Proposal;

const FitRequest& checked(const FitRequest& request) {
  const std::vector<std::string> models{"lattice", "ode"};
  if (std::ranges::count(models, request.model) == 0)
    Origin{"--model " + request.model, ""}.fail("there is no such model" +
                                                suggest(request.model, models));
  if (!(request.effective_draws >= 100 && request.effective_draws <= 100'000))
    Origin{"--effective-draws", ""}.fail("expected a number from 100 to 100000");
  if (!(request.max_simulations >= 10'000 && request.max_simulations <= 1e9))
    Origin{"--max-simulations", ""}.fail("expected a number from 1e4 to 1e9");
  return request;
}

/// Ends a sampler whose bootstrap filter is to give way to the block filter.
struct TooManyParticles : std::exception {};

class Fit final : public SequentialStudy {
 public:
  Fit(const ScenarioSource& source, const std::shared_ptr<const ParsedScenario>& scenario,
      const FitRequest& request, Engine& engine)
      : SequentialStudy(kFitStudy),
        request_(checked(request)),
        source_(source),
        model_(source, *scenario, is_ode(), engine) {
    input.set_scenario(scenario);
    std::ranges::copy(scenario->input_files, std::back_inserter(source_.files));
    input.manifest.settings[kStudySetting] = "a fit of the " + request.model;
    if (scenario->fit->corrects_data) input.manifest.settings[kTableSetting] = "on";
    input.diagnostics = scenario->diagnostics;
    append(input.diagnostics, model_.observations().diagnostics);
    require_usable_priors();
    if (!is_ode() && scenario->fit->filter == FilterKind::kBlock) {
      if (!model_.allows_blocks())
        Origin{scenario->name, "fit.filter"}.fail(
            R"(the block filter does not allow [lattice.movement]; use "bootstrap")");
      model_.use_blocks();
    }
    if (!is_ode()) append(input.diagnostics, new_checks_of(*scenario));
  }

 private:
  bool is_ode() const { return request_.model == "ode"; }

  std::unique_ptr<SequentialResult> iterate(BatchRunner& batches) override {
    const Scenario* const scenario = input.scenario.get();
    std::optional<Proposal> refused;
    double simulations = 0;
    const auto likelihoods = [&](std::span<const Proposal> proposals, double done) {
      std::vector<double> logs = model_.likelihoods(proposals, batches, done);
      const auto first = std::ranges::find_if(logs, [](double one) { return std::isnan(one); });
      if (first != logs.end()) refused = proposals[first - logs.begin()];
      simulations += static_cast<double>(proposals.size()) * proposals.front().particles;
      return logs;
    };
    const analysis::SamplerSettings settings{
        scenario->run->seed,
        request_.effective_draws,
        request_.max_simulations,
        model_.max_particles(),
        simulation_cost(),
        [&](const analysis::Demand& demand) {
          if (needs_blocks(demand)) throw TooManyParticles();
          warn_of_demand(demand, batches.work().total_seconds / simulations);
        }};
    PosteriorSample sample{
        scenario, &model_.observations(), is_ode(), request_.effective_draws, {}};
    try {
      sample.posterior = sample_posterior(model_.priors(), likelihoods, settings);
    } catch (const TooManyParticles&) {
      model_.use_blocks();
      sample.posterior = sample_posterior(model_.priors(), likelihoods, settings);
    }
    sample.has_blocks = model_.has_blocks();
    if (refused) sample.refusal = model_.why_refused(*refused);
    std::vector<Proposal>& draws = sample.posterior.draws;
    if (!draws.empty()) simulate_from_draws(model_, batches, sample);
    for (Proposal& draw : draws) draw.values = model_.rounded(std::move(draw.values));
    std::unique_ptr<FitResult> result = summarize_posterior(input, sample);
    if (!is_ode()) add_states(sample, *model_.plan(), *result);
    if (!is_ode()) check_at_medians(sample, result->result_diagnostics);
    return result;
  }

  /// Returns what `check` would say of a scenario, less what this fit has already warned of.
  Diagnostics new_checks_of(const Scenario& scenario) {
    Diagnostics diagnostics = checks_.new_at(
        scenario,
        make_point(scenario, plan_for(scenario, Detail::kOutcomes), model_.setting_for_checks()));
    // A fit runs to its last observation, whatever `run.until` says.
    std::erase_if(diagnostics,
                  [](const Diagnostic& one) { return one.code == "until_with_imports"; });
    return diagnostics;
  }

  /// Adds the pre-run checks at the posterior's medians. The scenario's own values may be mere
  /// placeholders, at which a step is short enough.
  void check_at_medians(const PosteriorSample& sample, Diagnostics& diagnostics) try {
    std::vector<std::string> keys;
    std::vector<std::string> medians;
    for (const double median : sample.medians()) {
      keys.push_back(input.scenario->fit->priors[keys.size()].key);
      medians.push_back(fmt::format("{}", median));
    }
    for (const Diagnostic& one : new_checks_of(source_.parse(overrides_of(keys, medians))))
      diagnostics.push_back(one.prefixed("at the posterior's medians, "));
  } catch (const InputError&) {
    return;  // The medians of several keys need not go together.
  }

  /// Throws InputError if the scenario refuses every draw of the priors. A misspelt key is refused
  /// at every value, and that should not take a whole stage to show.
  void require_usable_priors() {
    constexpr int kTries = 200;
    analysis::Random random(1);
    std::string first;
    for (int i = 0; i < kTries; ++i) {
      Proposal proposal;
      for (const analysis::Prior& prior : model_.priors())
        proposal.values.push_back(prior.quantile(i == 0 ? 0.5 : random.uniform()));
      const std::string refusal = model_.why_refused(proposal);
      if (refusal.empty()) return;
      if (i == 0) first = refusal;
    }
    throw InputError(fmt::format(
        "{}\n    at the medians of [fit.priors], and the scenario refuses {} draws of them too",
        first, kTries - 1));
  }

  /// Returns a simulation's cost for the sampler. Series by zone need many particles, however small
  /// the lattice is, so they always count as expensive.
  double simulation_cost() const {
    if (is_ode()) return 0;
    return model_.allows_blocks() ? HUGE_VAL : job_cost(*model_.plan());
  }

  /// Returns whether the exact filter would need so many particles that blocks are the better
  /// choice.
  bool needs_blocks(const analysis::Demand& demand) const {
    constexpr double kMaxParticles = 150;
    const FitSettings& fit = *input.scenario->fit;
    return fit.filter == FilterKind::kAuto && demand.particles > kMaxParticles &&
           !model_.has_blocks() && model_.allows_blocks() &&
           FilterBlocks::by_zone(fit)->zones.size() > 2;
  }

  /// Warns once, and at once, if the filter's noise shows that the fit will be out of reach or
  /// slow.
  void warn_of_demand(const analysis::Demand& demand, double seconds_each) {
    constexpr double kSlowSeconds = 1800;
    const double seconds = demand.simulations * seconds_each;
    const bool is_out_of_reach = demand.simulations > request_.max_simulations;
    if ((!is_out_of_reach && seconds < kSlowSeconds) || std::exchange(has_warned_, true)) return;
    warn_now(warning(
        "data_too_sharp",
        fmt::format("the data are {}sharp for the particle filter. By a first estimate it needs "
                    "{:.2g} particles or more, and {:.2g} simulations, which would take about {} "
                    "here{}. Allow more noise, as by a negative binomial with a fitted size, or "
                    "fit longer periods or fewer series{}",
                    is_out_of_reach ? "too " : "", demand.particles, demand.simulations,
                    format_duration(std::ceil(seconds)),
                    is_out_of_reach ? ", past --max-simulations" : "",
                    std::ranges::any_of(input.scenario->fit->series, counts_zones)
                        ? ""
                        : ", or use --model ode")));
  }

  FitRequest request_;
  ScenarioSource source_;
  RepeatedChecks checks_;
  FitModel model_;
  bool has_warned_ = false;
};

std::vector<std::string> fit_output_names(const Manifest& /*manifest*/) {
  std::vector<std::string> names{FittedStates::kFileName};
  for (const TableSpec* table : kFitStudy.tables) names.push_back(table->file_name());
  return names;
}

}  // namespace

const StudyKind kFitStudy{
    "fit",
    {&kPosteriorTable, &kPredictiveTable, &kR0Table, &kResidualsTable, &kRtTable},
    SequentialResult::load<FitResult, kFitStudy>,
    fit_output_names};

std::unique_ptr<Study> make_fit(const ScenarioSource& source, const FitRequest& request,
                                Engine& engine) {
  return std::make_unique<Fit>(source, std::make_shared<ParsedScenario>(source.parse()), request,
                               engine);
}

}  // namespace epigrid::host
