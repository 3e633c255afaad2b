#include "host/studies/threshold/threshold.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "analysis/numerics/scalar.hpp"
#include "analysis/pairs/pair_integrator.hpp"
#include "host/ensemble/checks/pre_run_checks.hpp"
#include "host/io/table/delimited.hpp"
#include "host/scenario/mean_field.hpp"
#include "host/scenario/pairs.hpp"
#include "host/scenario/vary/choices.hpp"
#include "host/scenario/vary/ranges.hpp"
#include "host/studies/threshold/line_spreading.hpp"
#include "host/studies/threshold/threshold_summary.hpp"
#include "host/study/sequential/sequential_study.hpp"

namespace epigrid::host {
namespace {

Range range_of(const ThresholdRequest& request, const ScenarioSource& source) {
  if (!(request.precision >= 1e-6 && request.precision <= 0.2))
    Origin{"--precision", ""}.fail(
        "expected a fraction of the value from 1e-6 to 0.2, such as 0.002 for 0.2 %");
  if (!(request.max_updates >= 1e9 && request.max_updates <= 1e18))
    Origin{"--max-updates", ""}.fail("expected a number from 1e9 to 1e18");
  const std::vector<std::string> measures{"auto", "invasion", "persistence"};
  if (std::ranges::count(measures, request.measure) == 0)
    Origin{"--measure " + request.measure, ""}.fail("there is no such threshold" +
                                                    suggest(request.measure, measures));
  Diagnostics ignored;
  Range range = parse_ranges({request.vary}, source, ignored).front();
  const Origin origin{"--vary " + request.vary, ""};
  if (!range.listed.empty()) origin.fail("write a range, as in parameters.beta=1:10");
  const std::string& key = range.key;
  if ((key.starts_with("run.") && key != "run.dt") || key.starts_with("patch.") ||
      key == "lattice.width" || key == "lattice.height")
    origin.fail(
        "the search chooses the lattice's size, the first cases and the times itself; vary a rate, "
        "a share or a density");
  if (key.starts_with("initial.") && key.ends_with(".count"))
    origin.fail("an infinite lattice has no counts; vary the share");
  return range;
}

/// Returns where the function, which may throw or be NaN, changes its sign: in the range, or else
/// beyond.
std::optional<double> crossing(const analysis::ScalarFunction& function, const Range& range) {
  const auto safe = [&](double value) -> double {
    try {
      return std::clamp(function(value), -1e100, 1e100);
    } catch (const std::runtime_error&) {
      return NAN;
    }
  };
  const double width = range.to - range.from;
  std::vector<double> positions{range.from, range.from + width / 1e6, range.from + width / 2,
                                range.to - width / 1e6, range.to};
  // Outwards by halving the way to 0 and to 1, which end most keys, and by doubling.
  for (int i = 1; i <= 12; ++i) {
    positions.push_back(range.from > 0 ? std::ldexp(range.from, -i)
                                       : range.from - std::ldexp(width, i));
    positions.push_back(range.to < 1 && i % 2 == 1 ? 1 - std::ldexp(1 - range.to, -i)
                                                   : range.to + std::ldexp(width, i - 1));
  }
  std::map<double, bool> signs;
  for (const double position : positions) {
    const double value = safe(position);
    if (!std::isnan(value)) signs.emplace(position, value > 0);
    const auto low = std::ranges::adjacent_find(
        signs, [](const auto& a, const auto& b) { return a.second != b.second; });
    if (low != signs.end()) return analysis::find_root(safe, low->first, std::next(low)->first);
  }
  return {};
}

/// Estimates a search's work. Most models take 10^10 to 10^12 cell updates at the default
/// precision, and seven times as many at half of it.
double expected_updates(const ThresholdRequest& request) {
  return std::min(1e11 * std::pow(0.002 / request.precision, 2.8), request.max_updates);
}

class ThresholdStudy final : public SequentialStudy {
 public:
  ThresholdStudy(const ScenarioSource& source, const ThresholdRequest& request, Engine& engine)
      : SequentialStudy(kThresholdStudy),
        source_(source),
        engine_(engine),
        request_(request),
        range_(range_of(request, source)),
        policy_(request.policy.empty() && !range_.key.starts_with("policy.")
                    ? std::nullopt
                    : std::optional(choose_policy(source, request.policy, {request.vary}))),
        spreading_(source, range_.key, policy_ ? std::optional(policy_->index) : std::nullopt,
                   engine) {
    const double middle = *parse_number(range_.at(0.5, 4));
    input.set_scenario(std::make_shared<ParsedScenario>(spreading_.scenario_at(middle)));
    try {
      choose_measure(middle);
      require_effect_of_start(middle);
      spreading_.try_out(middle, expected_updates(request));
    } catch (const analysis::ModelError& error) {
      throw InputError(locate(*input.scenario, error));
    }
    // An end may be one that only the limit has, as p = 1 in -log(1 - p).
    for (double* end : {&range_.from, &range_.to}) {
      try {
        spreading_.setup_at(*end);
      } catch (const InputError&) {
        if (range_.unit > 0) throw;
        spreading_.setup_at(*end += (middle - *end) * 1e-6);
      }
    }
    input.diagnostics = input.scenario->diagnostics;
    std::map<std::string, std::string>& settings = input.manifest.settings;
    if (request.measure != "auto") settings["the threshold's --measure"] = request.measure;
    settings[kStudySetting] = "a threshold" + (policy_ ? " under " + policy_->name : "");
    settings["the threshold's --vary"] = request.vary;
  }

 private:
  std::unique_ptr<SequentialResult> iterate(BatchRunner& batches) override {
    spreading_.run_through(batches);
    FinishedSearch search{
        input.scenario.get(), range_, policy_ ? std::optional(policy_->name) : std::nullopt,
        request_.precision,
        analysis::find_threshold(spreading_, {range_.from, range_.to, range_.unit,
                                              request_.precision, request_.max_updates})};
    search.setup = spreading_.settled();
    search.ignored_immunity = ignored_immunity_;
    if (!policy_ && range_.unit == 0) add_theories(search);
    if (search.threshold.value) search.r0_rises = r0_rises_at(*search.threshold.value);
    std::unique_ptr<ThresholdResult> result = summarize_search(input, search);
    if (!result->error) add_checks(*search.threshold.value, result->result_diagnostics);
    return result;
  }

  /// Throws InputError if the key is an initial share that has no effect. The runs start from the
  /// steady state of the uninfected, which may not depend on the start.
  void require_effect_of_start(double middle) const {
    constexpr double kNoChange = 1e-7;
    if (!range_.key.starts_with("initial.")) return;
    const analysis::Shares one = background_of(spreading_.scenario_at(middle));
    const analysis::Shares other =
        background_of(spreading_.scenario_at((range_.from + middle) / 2));
    if (!std::ranges::equal(one, other,
                            [](double a, double b) { return std::abs(a - b) < kNoChange; }))
      return;
    Origin{"--vary " + request_.vary, ""}.fail(
        "this share makes no difference in the long run. A threshold is that of the uninfected "
        "population at its equilibrium, so if immunity wanes, set that rate to 0");
  }

  /// Chooses between invasion and persistence. Runs that outlast a long immunity are out of reach,
  /// so the threshold is then that of invasion, unless the key itself sets how long immunity lasts.
  void choose_measure(double middle) {
    const InfiniteLatticeSetup setup = spreading_.setup_at(middle);
    const double other = range_.unit > 0 ? range_.to : (middle + range_.to) / 2;
    const bool varies_immunity = spreading_.setup_at(other).immunity() != setup.immunity();
    if (request_.measure == "persistence" && setup.has_lasting_immunity() &&
        setup.immunity() == 0) {
      Origin{"--measure persistence", ""}.fail(
          "nobody who was infected becomes fully susceptible again, so the runs measure invasion. "
          "If "
          "the recovered can be infected again, start with all of them recovered to find where the "
          "infection persists among them, as in --set \"initial={R=1}\"");
    }
    if (request_.measure == "persistence") return spreading_.outlast_immunity();
    if (request_.measure == "invasion" && varies_immunity) {
      Origin{"--measure invasion", ""}.fail(
          "this takes immunity to last for ever, and the key sets how long it lasts; leave out "
          "--measure");
    }
    if (setup.immunity() == 0 || varies_immunity ||
        (request_.measure == "auto" && !setup.wanes_slowly()))
      return;
    ignored_immunity_ = setup.immunity();
    spreading_.keep_immunity();
  }

  /// Returns R0 with the key at `value`, or NaN if there is no R0.
  double r0_at(double value) const {
    const ParsedScenario own = spreading_.scenario_at(value);
    analysis::AnalysisInput input = analysis_input(own);
    input.only_r0 = true;
    // R0 is that of a population with nobody immune, unless the key says who is.
    if (range_.key.starts_with("initial.")) input.disease_free = background_of(own);
    const auto reproduction = analysis::analyze(input).reproduction;
    return reproduction ? reproduction->r0 : NAN;
  }

  /// Returns whether R0 rises with the key at `value`, or nothing if it hardly depends on the key
  /// there.
  std::optional<bool> r0_rises_at(double value) const try {
    const double step = range_.unit > 0 ? range_.unit / 2 : (range_.to - range_.from) / 50;
    const double low = r0_at(std::clamp(value - step, range_.from, range_.to));
    const double high = r0_at(std::clamp(value + step, range_.from, range_.to));
    return std::abs(high - low) > 1e-4 * low ? std::optional(high > low) : std::nullopt;
  } catch (const std::runtime_error&) {
    return {};
  }

  /// Adds what `check` says of the step and of R0, for the scenario as it was written and at the
  /// threshold. The other checks are of the start and of the policies, which play no part here.
  void add_checks(double value, Diagnostics& diagnostics) {
    RepeatedChecks checks;
    const auto new_at = [&](const std::function<Scenario()>& read) -> Diagnostics {
      try {
        const Scenario own = read();
        return checks.new_at(own, make_point(own, plan_for(own, Detail::kOutcomes),
                                             {engine_, Detail::kOutcomes, HUGE_VAL}));
      } catch (const InputError&) {
        return {};  // The scenario may lack the key, or refuse a value between two whole ones.
      }
    };
    for (const Diagnostic& one : new_at([&] { return source_.parse(); })) {
      if (one.code == "coarse_time_step" || one.code == "r0_spatial") diagnostics.push_back(one);
    }
    for (const Diagnostic& one : new_at([&] { return spreading_.scenario_at(value); })) {
      if (one.code == "coarse_time_step") diagnostics.push_back(one.prefixed("at the threshold, "));
    }
  }

  void add_theories(FinishedSearch& search) {
    search.mean_field = crossing([&](double value) { return r0_at(value) - 1; }, range_);
    if (!why_pairs_do_not_apply(*input.scenario, {}).empty() || input.scenario->period) return;
    search.pairs = crossing(
        [&](double value) {
          const ParsedScenario own = spreading_.scenario_at(value, spreading_.changes_at(value));
          const analysis::MeanField field(own.plain_model(), own.run->dt,
                                          analysis::Clock::kStopped);
          return analysis::pair_growth(field, neighbours_of(own, false), background_of(own),
                                       discrete_map_of(*own.run));
        },
        range_);
  }

  ScenarioSource source_;
  Engine& engine_;
  ThresholdRequest request_;
  Range range_;
  std::optional<ChosenPolicy> policy_;
  LineSpreading spreading_;
  double ignored_immunity_ = 0;
};

}  // namespace

const StudyKind kThresholdStudy{"threshold",
                                {&kLevelsTable, &kProbesTable},
                                SequentialResult::load<ThresholdResult, kThresholdStudy>};

std::unique_ptr<Study> make_threshold(const ScenarioSource& source, const ThresholdRequest& request,
                                      Engine& engine) {
  return std::make_unique<ThresholdStudy>(source, request, engine);
}

}  // namespace epigrid::host
