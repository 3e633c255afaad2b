#include "host/studies/optimize/optimize.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "analysis/statistics/outbreak_sizes.hpp"
#include "host/ensemble/checks/pre_run_checks.hpp"
#include "host/ensemble/metrics.hpp"
#include "host/ensemble/ode_baseline.hpp"
#include "host/scenario/vary/choices.hpp"
#include "host/studies/optimize/candidate_evaluator.hpp"
#include "host/studies/optimize/candidates.hpp"
#include "host/studies/optimize/race_summary.hpp"
#include "host/study/sequential/sequential_study.hpp"

namespace epigrid::host {
namespace {

using analysis::Race;

constexpr std::uint32_t kDefaultReplicates = 200;
constexpr std::uint32_t kMaxReplicates = 1'000'000;

class Optimize final : public SequentialStudy {
 public:
  Optimize(ScenarioSource source, const OptimizeRequest& request, Engine& engine)
      : SequentialStudy(kOptimizeStudy),
        source_(std::move(source)),
        engine_(engine),
        policy_(choose_policy(source_, request.policy, request.vary)),
        candidates_(
            parse_ranges(with_full_keys(request.vary, policy_), source_, input.diagnostics)) {
    for (const Range& range : candidates_.ranges()) axes_.axes.push_back({range.key, range.listed});
    read_scenario_as_written();
    drawn_source_ = source_;
    if (request.draws) draws_.emplace(*request.draws, drawn_source_, axes_.keys());
    drawn_ = drawn_source_.parse(lacking_);
    input.diagnostics.insert(input.diagnostics.begin(), drawn_.diagnostics.begin(),
                             drawn_.diagnostics.end());
    plan_for(drawn_, Detail::kOutcomes);  // The objective needs a lattice model.
    if (drawn_.forecast) require_fitted_model();
    quantities_.emplace(drawn_, request.limits);
    choose_replicates();
    if (draws_) draws_->spread_over(replicates_);
    evaluator_.emplace(drawn_source_, drawn_, axes_.axes, draws(), *quantities_, engine,
                       workload());
    require_a_usable_candidate();
    append(input.diagnostics, checks_.new_at(drawn_, point_of(drawn_)));

    std::map<std::string, std::string>& settings = input.manifest.settings;
    settings[kStudySetting] = fmt::format("a search for {}", policy_.name);
    settings["the search's --vary"] =
        fmt::format("{}", fmt::join(with_full_keys(request.vary, policy_), " "));
    if (!draws_) return;
    append(input.diagnostics, draws_->check_coverage(replicates_));
    append(input.diagnostics, draws_->diagnostics);
    settings[Draws::kSetting] = draws_->setting();
    input.files.push_back(draws_->file);
  }

 private:
  std::unique_ptr<SequentialResult> iterate(BatchRunner& batches) override {
    std::unique_ptr<OptimizeResult> result = search(batches);
    result->forecast_from = drawn_.run->time_at(0);
    return result;
  }

  std::unique_ptr<OptimizeResult> search(BatchRunner& batches) {
    double spent = 0;
    double expected = 0;
    Race race(quantities_->names.size(), quantities_->limits, replicates_,
              [&](std::span<const analysis::ReplicateRange> ranges) {
                std::vector<Evaluation> evaluations;
                for (const auto& [candidate, first, end] : ranges) {
                  evaluations.push_back({candidates_.values(candidate), policy_.index, first, end});
                  spent += end - first;
                }
                return evaluator_->run(
                    evaluations, batches,
                    spent / (std::max(expected, spent) + kConfirmed * replicates_));
              });
    // With the confirmation, that is just under a fifth of a sweep, from 80 candidates on.
    const auto count = static_cast<double>(candidates_.size());
    const double budget = std::max({(0.19 * count - kConfirmed) * replicates_, 12.0 * replicates_,
                                    1.5 * count * race.min_replicates()});
    expected = candidates_.is_grid() ? budget : 4 * budget;
    race.enter(candidates_.size(), budget);
    close_in(race);
    const Confirmation confirmation = settle(race, batches);

    FinishedRace finished{&race,        &*quantities_, policy_.name,
                          axes_.keys(), replicates_,   draws_ ? draws_->size() : 0};
    finished.asked_replicates = asked_replicates_;
    finished.is_contradicted = confirmation.is_contradicted;
    finished.may_have_missed_outbreak = confirmation.may_have_missed_outbreak;
    finished.is_unfinished = confirmation.is_unfinished;
    for (std::size_t c = 0; c < race.size(); ++c) {
      finished.values.push_back(candidates_.values(c));
      if (race.status(c) != Race::Status::kDisqualified || !finished.refusal.empty()) continue;
      finished.refusal = evaluator_->why_refused(candidates_.values(c), replicates_);
      if (finished.refusal.empty())
        finished.refusal = "a replicate has no value of the objective or of a limit";
    }
    if (race.status(race.leader()) == Race::Status::kDisqualified)
      throw InputError("no candidate can be judged: " + finished.refusal);
    if (race.status(race.leader()) != Race::Status::kBest) return summarize_race(input, finished);
    for (std::size_t k = 0; k < finished.keys.size(); ++k)
      finished.edges.push_back(candidates_.edge_at(race.leader(), k));
    finished.confirmed.push_back({"the best", confirmation.numbers});
    add_baselines(finished, batches);
    std::unique_ptr<OptimizeResult> result = summarize_race(input, finished);
    add_best(*result);
    return result;
  }

  static constexpr double kConfirmed = 3;  // The best, the policy as written, and the first policy.

  const Draws* draws() const { return draws_ ? &*draws_ : nullptr; }

  /// Estimates the work. A race takes about a fifth of a sweep's jobs, in some twenty rounds.
  Workload workload() const {
    constexpr std::uint64_t kRounds = 20;
    const std::uint64_t sweeps = candidates_.is_grid() ? 1 : 4;
    const std::uint64_t jobs =
        sweeps * std::max<std::uint64_t>(candidates_.size() / 5, 15) * replicates_;
    return {kernels::divide_up(jobs, kRounds), kRounds};
  }

  void read_scenario_as_written() {
    try {
      input.set_scenario(std::make_shared<ParsedScenario>(source_.parse()));
    } catch (const InputError&) {
      // The scenario may lack the keys that are varied.
      lacking_ = overrides_of(axes_.keys(), candidates_.values(candidates_.size() / 2));
      input.set_scenario(std::make_shared<ParsedScenario>(source_.parse(lacking_)));
    }
    std::ranges::copy(input.files, std::back_inserter(source_.files));
  }

  /// Throws InputError if the scenario, or one of a spread of candidates, changes what was fitted.
  void require_fitted_model() const {
    constexpr std::size_t kTries = 10;
    const FittedModel& fitted = *draws_->fitted_model();
    fitted.require_same_structure(drawn_);
    fitted.require_same_past(drawn_);
    for (std::size_t c = 0; c < candidates_.size(); c += candidates_.size() / kTries + 1) {
      std::optional<ParsedScenario> candidate;
      try {
        candidate = drawn_source_.parse(overrides_of(axes_.keys(), candidates_.values(c)));
      } catch (const InputError&) {
        continue;  // The race disqualifies such a candidate.
      }
      fitted.require_same_past(*candidate);
    }
  }

  void choose_replicates() {
    constexpr std::uint32_t kMin = 20;
    const RunSettings& run = *drawn_.run;
    replicates_ = run.replicates == 1 ? kDefaultReplicates : run.replicates;
    asked_replicates_ = replicates_;
    if (replicates_ > kMaxReplicates)
      run.replicates_origin.fail(fmt::format("the limit for a search is {}", kMaxReplicates));
    if (replicates_ < kMin) {
      input.diagnostics.push_back(warning(
          "few_replicates", run.replicates_origin,
          "with so few replicates, only large differences can be detected; add --replicates 200"));
    }
  }

  /// Throws InputError if the scenario refuses every candidate that is tried, as it does for a
  /// misspelt key or a bad draw, so that the search fails at once.
  void require_a_usable_candidate() {
    constexpr std::size_t kTries = 100;
    std::string first;
    const std::size_t stride = candidates_.size() / kTries + 1;
    for (std::size_t c = 0; c < candidates_.size(); c += stride) {
      const std::string refusal = evaluator_->why_refused(candidates_.values(c), 2 * replicates_);
      if (refusal.empty()) return;
      if (first.empty()) first = refusal;
    }
    throw InputError(
        first + "\n    for the first candidate, and the others are refused too; nothing was run");
  }

  /// Adds candidates ever nearer the leaders, until a whole round cannot be told from the best.
  void close_in(Race& race) {
    constexpr std::size_t kParents = 4;
    for (bool learns = true; learns;) {
      std::vector<std::size_t> leading = race.ranking();
      leading.resize(std::min(leading.size(), kParents));
      const std::size_t added = candidates_.add_near(leading);
      if (added == 0) return;
      race.enter(added, static_cast<double>(added) * race.min_replicates() + 4.0 * replicates_);
      learns = false;
      for (std::size_t c = race.size() - added; c < race.size(); ++c)
        learns = learns || race.appears_worse(c);
    }
  }

  Point point_of(const Scenario& one) {
    return make_point(one, plan_for(one, Detail::kOutcomes),
                      {engine_, Detail::kOutcomes, HUGE_VAL, 1, false, workload()});
  }

  /// The leader on replicates that the race never saw, since it was chosen partly for its luck.
  struct Confirmation {
    std::vector<double> numbers;
    bool is_contradicted = false;
    bool may_have_missed_outbreak = false;
    bool is_unfinished = false;
  };

  /// Doubles the replicates until the race has an answer that its confirmation bears out.
  Confirmation settle(Race& race, BatchRunner& batches) {
    constexpr std::uint32_t kMaxGrowth = 16;
    const std::uint32_t max_replicates = std::min(kMaxGrowth * asked_replicates_, kMaxReplicates);
    while (race.status(race.leader()) == Race::Status::kBest) {
      const bool is_last = 2 * replicates_ > max_replicates;
      if (is_last || !race.is_open()) {
        const std::array best{Evaluation{candidates_.values(race.leader()), policy_.index,
                                         replicates_, 2 * replicates_}};
        Confirmation confirmation{evaluator_->run(best, batches, 0.9)};
        confirmation.is_contradicted = race.is_contradicted_by(confirmation.numbers);
        inspect_outbreaks(best.front().values, batches, confirmation);
        if (is_last && confirmation.may_have_missed_outbreak) race.withhold_verdicts();
        if (is_last || !(confirmation.is_contradicted || confirmation.may_have_missed_outbreak))
          return confirmation;
      }
      const std::size_t leader = race.leader();
      race.reopen();
      replicates_ = race.replicates();
      if (race.leader() == leader) continue;
      candidates_.widen();
      close_in(race);
    }
    return {};
  }

  /// Finds whether a candidate's outbreaks are still going on at the end, and whether its ODE has
  /// one that none of its replicates has shown. The first few replicates usually rule that out.
  void inspect_outbreaks(const std::vector<std::string>& values, BatchRunner& batches,
                         Confirmation& confirmation) {
    constexpr std::uint32_t kFirstReplicates = 20;
    const Scenario typical = drawn_source_.parse(overrides_of(axes_.keys(), values));
    const Point point = point_of(typical);
    const double expected = ode_infections(typical, point);
    const ObjectiveAndConstraints quantities = ObjectiveAndConstraints::of_outbreaks(drawn_);
    CandidateEvaluator evaluations(drawn_source_, drawn_, axes_.axes, draws(), quantities, engine_,
                                   workload());
    std::vector<analysis::Outbreak> outbreaks;
    do {
      const auto first = static_cast<std::uint32_t>(outbreaks.size());
      const std::array next{Evaluation{values, policy_.index, first,
                                       std::min(2 * first + kFirstReplicates, replicates_)}};
      const std::vector<double> numbers = evaluations.run(next, batches, 0.95);
      for (std::size_t i = 0; i < numbers.size(); i += quantities.names.size())
        outbreaks.push_back({numbers[i], numbers[i + 1], numbers[i + 2] != 0});
      confirmation.may_have_missed_outbreak =
          may_all_have_faded_by_luck(outbreaks, expected, typical.run->population);
    } while (confirmation.may_have_missed_outbreak && outbreaks.size() < replicates_);
    confirmation.is_unfinished =
        !point.traits.imports &&
        static_cast<double>(std::ranges::count(outbreaks, false, &analysis::Outbreak::has_ended)) >=
            kNotablyUnfinished * static_cast<double>(outbreaks.size());
  }

  /// Returns the ODE's infections, or 0 if the ODE cannot be solved.
  double ode_infections(const Scenario& one, const Point& point) const try {
    return ode_baseline(one, point.parameters, policy_.index).totals.infections;
  } catch (const analysis::ModelError&) {
    return 0;
  } catch (const analysis::ConvergenceError&) {
    return 0;
  }

  /// Runs the first policy and the policy as written on the confirmation's replicates.
  void add_baselines(FinishedRace& finished, BatchRunner& batches) {
    ScenarioSource source = drawn_source_;
    std::ranges::copy(lacking_, std::back_inserter(source.overrides));
    CandidateEvaluator unchanged(source, drawn_, {}, draws(), *quantities_, engine_, workload());
    const auto add = [&](std::uint32_t policy, const std::string& name) {
      const std::array evaluation{Evaluation{{}, policy, replicates_, 2 * replicates_}};
      finished.confirmed.push_back({name, unchanged.run(evaluation, batches, 1)});
    };
    if (policy_.index != 0) add(0, drawn_.policies.front().name);
    if (lacking_.empty()) add(policy_.index, policy_.name + " as written");
  }

  /// Adds best.toml, and the warnings that hold only at the best values.
  void add_best(OptimizeResult& result) {
    const std::vector<Override> changes = overrides_of(axes_.keys(), result.best);
    ParsedScenario best = source_.parse(changes);
    const auto is_kept = [&](const InputFile& file) {
      return std::ranges::any_of(input.scenario->input_files, [&](const InputFile& kept) {
        return kept.kept_name == file.kept_name && *kept.bytes == *file.bytes;
      });
    };
    if (!std::ranges::all_of(best.input_files, is_kept)) {
      source_.kept_prefix = "best-";
      best = source_.parse(changes);
    }
    const auto add_file = [&](const std::string& name,
                              const std::shared_ptr<const std::string>& bytes) {
      result.best_files.push_back({name, [bytes](std::ostream& out) { out << *bytes; }});
    };
    for (const InputFile& file : best.input_files) {
      if (!is_kept(file)) add_file(file.kept_name, file.bytes);
    }
    add_file(kBestScenarioName, std::make_shared<std::string>(best.toml));
    result.best_scenario_file = kBestScenarioName;

    const ParsedScenario typical = drawn_source_.parse(changes);
    Diagnostics at_best = typical.diagnostics;
    append(at_best, checks_.new_at(typical, point_of(typical)));
    for (const Diagnostic& one : at_best) {
      if (std::ranges::count(input.diagnostics, one.text(), &Diagnostic::text) == 0)
        result.result_diagnostics.push_back(one.prefixed("at the best values, "));
    }
  }

  ScenarioSource source_;
  Engine& engine_;
  ChosenPolicy policy_;
  Candidates candidates_;
  SweepGrid axes_;
  std::vector<Override> lacking_;
  ScenarioSource drawn_source_;  ///< The source with the draws' medians set.
  std::optional<Draws> draws_;
  ParsedScenario drawn_;
  std::optional<ObjectiveAndConstraints> quantities_;
  std::uint32_t asked_replicates_ = 0;
  /// The race's replicates, which double each time that it is reopened.
  std::uint32_t replicates_ = 0;
  RepeatedChecks checks_;
  std::optional<CandidateEvaluator> evaluator_;
};

std::vector<std::string> optimize_output_names(const Manifest& /*manifest*/) {
  return {kCandidatesTable.file_name(), kBestScenarioName};
}

}  // namespace

const StudyKind kOptimizeStudy{"optimize",
                               {&kCandidatesTable},
                               SequentialResult::load<OptimizeResult, kOptimizeStudy>,
                               optimize_output_names};

std::unique_ptr<Study> make_optimize(const ScenarioSource& source, const OptimizeRequest& request,
                                     Engine& engine) {
  return std::make_unique<Optimize>(source, request, engine);
}

}  // namespace epigrid::host
