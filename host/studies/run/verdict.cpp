#include "host/studies/run/verdict.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "host/ensemble/checks/rare_outcomes.hpp"
#include "host/ensemble/number_text.hpp"

namespace epigrid::host {
namespace {

using kernels::Outcome;

// Leaving out the replicates in which infection remains would flatter a policy.
const Metric kTimeInfected{
    "extinction_time", [](const Outcome& outcome, const RunSettings& run) {
      return std::optional(run.time_at(std::min(outcome.extinction_step, run.schedule.steps)));
    }};
const Metric kPercentRemaining{
    "extinct_share", [](const Outcome& outcome, const RunSettings& /*run*/) {
      return std::optional(outcome.extinction_step == kernels::kNever ? 100.0 : 0.0);
    }};
const Metric kPercentNotFree{"free_share", [](const Outcome& outcome, const RunSettings& run) {
                               return std::optional(100 * (1 - *kFreeShare.of(outcome, run)));
                             }};

/// Returns what each winner is best at, and names each winner once.
std::string claims_by_winner(const std::vector<Comparison>& comparisons) {
  std::vector<std::pair<std::string, std::vector<std::string>>> winners;
  for (const Comparison& comparison : comparisons) {
    const PolicyRanking& ranking = comparison.ranking;
    const bool has_winner = ranking.has_winner() || ranking.is_led_by_idle();
    const std::string subject = ranking.has_winner() ? fmt::format("“{}”", ranking.best().name)
                                : has_winner         ? "doing nothing"
                                                     : "no policy clearly";
    auto own = std::ranges::find(winners, subject, [](const auto& one) { return one.first; });
    if (own == winners.end()) own = winners.insert(own, {subject, {}});
    std::vector<std::string>& claims = own->second;
    // "has the lowest cost" and "has the fewest infections" share their verb.
    if (!claims.empty() && claims.back().starts_with("has ") &&
        comparison.claim.starts_with("has ")) {
      const std::string conjunction = has_winner ? " and" : " or";
      if (const std::size_t last = claims.back().rfind(conjunction + " the ");
          last != std::string::npos)
        claims.back().replace(last, conjunction.size(), ",");
      claims.back() += conjunction + comparison.claim.substr(3);
    } else {
      claims.push_back(comparison.claim);
    }
  }
  std::string text;
  for (const auto& [subject, claims] : winners) {
    text += text.empty() ? subject + " " : "; " + subject + " ";
    const char* const conjunction = subject.starts_with("no policy") ? ", or " : ", and ";
    for (std::size_t i = 0; i < claims.size(); ++i)
      text += (i == 0 ? "" : i + 1 == claims.size() ? conjunction : ", ") + claims[i];
  }
  return text;
}

}  // namespace

Verdict::Verdict(const Scenario& scenario, const Results& results)
    : scenario_(scenario), run_(*scenario.run), results_(results) {
  if (results.policies.size() < 2) return;
  const Metric objective = objective_of(results.measures);
  if (objective != kInfections) compare_objective(objective);
  add_comparison(kInfections, "Fewest infections", "has the fewest infections", "fewer");
  const bool one_acts_without_doses = std::ranges::any_of(
      results.policies,
      [&](const PolicyResults& policy) { return results.acted(policy) && !policy.gave_doses(); });
  if (objective != kDoses) {
    add_comparison(kDoses, "Fewest doses",
                   one_acts_without_doses ? "uses the fewest doses of the policies that give any"
                                          : "uses the fewest doses",
                   "fewer");
  }
  if (!comparisons_.empty() && objective.name != kExtinctionTime.name) compare_extinction();
  const bool is_noted = std::ranges::all_of(
      results.policies, [](const PolicyResults& policy) { return unfinished_share(policy) == 1; });
  if (is_unfinished() && !is_noted && !comparisons_.empty())
    notes_.push_back(unfinished_sentence());
  std::vector<std::string> idle;
  for (std::size_t p = 0; p < results.policies.size(); ++p) {
    const bool is_meant_to_act =
        std::ranges::any_of(scenario.policies[p].own_actions(), [&](const ActionSettings& action) {
          return !action.is_idle() && !action.imports(*scenario.model);
        });
    if (is_meant_to_act && !results.acted(results.policies[p]))
      idle.push_back(results.policies[p].name);
  }
  if (!idle.empty() && results.measures.objective.empty())
    notes_.push_back(fmt::format("{} {}, and so {} nothing.", join_names(idle),
                                 only_doses() ? "gave no dose" : "never acted",
                                 idle.size() == 1 ? "wins" : "win"));
  if (const std::string note = rule_note(*scenario.lattice); !note.empty() && !comparisons_.empty())
    notes_.push_back(note);
}

void Verdict::add_comparison(const Metric& metric, const std::string& title,
                             const std::string& claim, const std::string& less) {
  const bool is_objective = metric.name == results_.measures.objective;
  std::vector<const PolicyResults*> policies;
  std::vector<RankedPolicy> ranked;
  for (const PolicyResults& policy : results_.policies) {
    if (metric == kDoses && !is_objective && !policy.gave_doses()) continue;
    policies.push_back(&policy);
    ranked.push_back({policy.name, *estimate(metric, policy, run_).mean, results_.acted(policy)});
  }
  PolicyRanking ranking(
      ranked,
      [&](std::size_t other, std::size_t best) {
        return compare(metric, *policies[other], *policies[best], run_).difference;
      },
      is_objective);
  if (!ranking.has_rivals()) return;
  if ((ranking.has_winner() || !ranking.best().acts) &&
      may_have_missed_outbreak(scenario_, *std::ranges::find(results_.policies, ranking.best().name,
                                                             &PolicyResults::name)))
    ranking.rule_out_winner();
  Comparison& comparison =
      comparisons_.emplace_back(Comparison{std::string(metric.name), title, claim, ranking});
  if (!ranking.has_winner()) {
    comparison.result = ranking.why_no_winner();
    return;
  }
  const analysis::MeanEstimate& lead = ranking.ranking().lead;
  comparison.result = fmt::format("{}: {} {} than {}", ranking.best().name, with_margin(lead), less,
                                  ranking.second().name);
  if (metric != kPercentRemaining && metric != kPercentNotFree && ranking.best().mean >= 0)
    comparison.result += fmt::format(" ({:.1f} %)", 100 * *lead.mean / ranking.second().mean);
}

bool Verdict::only_doses() const {
  return std::ranges::all_of(results_.traits.policies, &PolicyTraits::only_doses);
}

std::string Verdict::nobody_acted() const {
  return only_doses() ? "no policy gave a dose" : "no policy acted";
}

void Verdict::compare_objective(const Metric& objective) {
  const std::string label = label_of(objective);
  const std::string title = (objective == kDoses ? "Fewest " : "Lowest ") + label;
  const std::string claim = (objective == kDoses ? "has the fewest " : "has the lowest ") + label;
  if (std::ranges::any_of(results_.policies, [&](const PolicyResults& policy) {
        return estimate(objective, policy, run_).count < results_.replicates();
      })) {
    // Leaving those replicates out could flatter any policy.
    comparisons_.push_back({std::string(objective.name), title, claim, PolicyRanking({}, {}, true),
                            missing_objective_text(objective)});
    return;
  }
  add_comparison(objective, title, claim, objective == kDoses ? "fewer" : "lower");
  if (objective.name == kExtinctionTime.name) {
    notes_.push_back(fmt::format(
        "Where extinction times are compared, infection that remains at {} counts as ending then.",
        horizon_of(scenario_)));
  } else if (!comparisons_.empty() && comparisons_.back().ranking.has_winner()) {
    note_if_unfinished(comparisons_.back().ranking.best().name, label);
  }
}

// A policy that only puts the epidemic off looks best on any total up to a fixed time.
void Verdict::note_if_unfinished(const std::string& winner, const std::string& label) {
  constexpr double kNotablyMore = 0.1;
  if (results_.traits.imports) return;
  const auto ended = [](const PolicyResults& policy) { return *eradication(policy).mean; };
  const double own = ended(*std::ranges::find(results_.policies, winner, &PolicyResults::name));
  if (ended(*std::ranges::max_element(results_.policies, {}, ended)) < own + kNotablyMore) return;
  notes_.push_back(
      fmt::format("Under {}, infection remains at {} in {:.0f} % of replicates, so over a longer "
                  "time another policy may have the lowest {}.",
                  winner, horizon_of(scenario_), 100 * (1 - own), label));
}

void Verdict::compare_extinction() {
  const std::vector<PolicyResults>& policies = results_.policies;
  if (results_.traits.imports) {
    if (std::ranges::all_of(policies, [&](const PolicyResults& policy) {
          return free_share(policy, run_).mean.has_value();
        }))
      add_comparison(kPercentNotFree, "Most time free", "leaves the most time free of infection",
                     "percentage points more");
    return;
  }
  const auto ended = [](const PolicyResults& policy) { return *eradication(policy).mean; };
  const double max_ended = ended(*std::ranges::max_element(policies, {}, ended));
  const std::string horizon = horizon_of(scenario_);
  if (max_ended == 0) {
    notes_.push_back(
        fmt::format("Under every policy, infection remains in all replicates at {}, so the counts "
                    "are those so far.",
                    horizon));
    return;
  }
  if (max_ended == 1) {
    add_comparison(kTimeInfected, "Earliest extinction", "ends the epidemic soonest",
                   scenario_.time_unit.empty() ? "earlier" : scenario_.time_unit + " earlier");
    const PolicyRanking& ranking = comparisons_.back().ranking;
    const auto unfinished = [&](const std::string& name) {
      return unfinished_share(*std::ranges::find(policies, name, &PolicyResults::name));
    };
    // Ending the unfinished replicates with the run would flatter a leader that has many.
    if (std::ranges::all_of(ranking.leaders(), [&](const std::string& name) {
          return unfinished(name) < kNotablyUnfinished;
        })) {
      if (unfinished(ranking.best().name) + unfinished(ranking.second().name) > 0)
        notes_.push_back(
            fmt::format("Where extinction times are compared, infection that remains at {} counts "
                        "as ending then.",
                        horizon));
      return;
    }
    comparisons_.pop_back();
  }
  add_comparison(kPercentRemaining, "Most often extinct",
                 "has the best chance of eradication by " + horizon,
                 "percentage points more by " + horizon);
}

TextTable Verdict::table() const {
  if (results_.policies.size() < 2) return {};
  TextTable table{
      "Which policy wins, under " + scenario_.lattice->rule_in_words(), {}, 2, false, notes_};
  for (const Comparison& comparison : comparisons_)
    table.rows.push_back({comparison.title, comparison.result});
  if (comparisons_.empty()) table.rows.push_back({"No winner", nobody_acted()});
  return table;
}

std::string Verdict::so_far(const PolicyResults& outbreaks) const {
  const double unfinished = unfinished_share(outbreaks);
  if (results_.traits.imports || unfinished < kNotablyUnfinished) return "";
  return fmt::format(" so far ({} still going on at {})",
                     unfinished == 1 ? "all are" : fmt::format("{:.0f} % are", 100 * unfinished),
                     horizon_of(scenario_));
}

bool Verdict::is_unfinished() const {
  return std::ranges::any_of(results_.policies,
                             [&](const PolicyResults& policy) { return !so_far(policy).empty(); });
}

std::string Verdict::unfinished_sentence() const {
  std::vector<std::string> names;
  for (const PolicyResults& policy : results_.policies) {
    if (!so_far(policy).empty()) names.push_back(fmt::format("“{}”", policy.name));
  }
  if (names.size() == results_.policies.size()) return so_far_sentence(horizon_of(scenario_));
  return fmt::format(
      "The counts under {} are those so far, since outbreaks are still going on at {}.",
      join_names(names), horizon_of(scenario_));
}

std::string Verdict::peak_text(const PolicyResults& policy) const {
  std::vector<std::string> names;
  for (const std::size_t c : scenario_.model->infected)
    names.push_back(scenario_.model->compartments[c]);
  std::string text = format_short(*estimate(kPeakInfected, policy, run_).mean) + " infected";
  if (names.size() > 1) text += fmt::format(" ({})", fmt::join(names, " + "));
  // A mean time would mislead for a plateau, for several waves, and for a curve that still rises.
  const Quantiles times = quantiles(kPeakTime, policy, run_);
  if (times.q95 >= run_.time_at(run_.schedule.steps) ||
      times.q95 - times.q05 > (times.median - run_.time_at(0)) / 2)
    return text;
  return fmt::format("{} after {}{}", text, format_short(*estimate(kPeakTime, policy, run_).mean),
                     scenario_.time_unit.empty() ? "" : " " + scenario_.time_unit);
}

std::string Verdict::of_one_policy() const {
  const PolicyResults& policy = results_.policies.front();
  if (const std::optional<double> threshold = major_from(results_)) {
    const OutbreakKind major = outbreaks_of(policy, *threshold, true);
    const PolicyResults minor = outbreaks_of(policy, *threshold, false).members;
    const double minor_size = *estimate(kInfections, minor, run_).mean;
    return fmt::format(
        "an outbreak takes off with a chance of {}, and then has {} infections on average{}. The "
        "other outbreaks {} {} infections on average{}",
        as_percent(major.chance), format_short(*estimate(kInfections, major.members, run_).mean),
        so_far(major.members),
        so_far(minor).empty() ? "die out early, after" : "are still small, with",
        format_fixed(minor_size, minor_size < 10 ? 1 : 0), so_far(minor));
  }

  const Quantiles sizes = quantiles(kInfections, policy, run_);
  std::string ending =
      fmt::format("the infection dies out by {} in {} of {}", horizon_of(scenario_),
                  format_fixed(static_cast<double>(estimate(kExtinctionTime, policy, run_).count)),
                  pluralize(run_.replicates, "replicate"));
  if (unfinished_share(policy) == 1)
    ending = fmt::format("infection remains at {} in every replicate", horizon_of(scenario_));
  if (results_.traits.imports) {
    const std::optional<double> free = free_share(policy, run_).mean;
    ending = free
                 ? fmt::format("nobody is infected for {} % of the time", format_short(100 * *free))
                 : "infection can come back from outside";
  }
  return fmt::format(
      "there are on average {} infections{} (median {}, 95th percentile {}), with a peak of {}, "
      "and {}",
      format_short(*estimate(kInfections, policy, run_).mean),
      so_far(policy).empty() ? "" : " so far", format_short(sizes.median), format_short(sizes.q95),
      peak_text(policy), ending);
}

std::string Verdict::sentence() const {
  std::string text = "Under " + scenario_.lattice->rule_in_words() + ", ";
  if (results_.policies.size() == 1) {
    if (const Metric objective = objective_of(results_.measures); objective != kInfections)
      text += fmt::format("the mean of {} is {}; ", label_of(objective),
                          with_margin(estimate(objective, results_.policies.front(), run_)));
    return text + of_one_policy() + ".";
  }
  if (comparisons_.empty()) return text + nobody_acted() + ", so none wins.";
  text += claims_by_winner(comparisons_);
  // Having no winner must not hide that some policies are far ahead of the others.
  if (const PolicyRanking& first = comparisons_.front().ranking;
      first.has_rivals() && comparisons_.front().name == objective_of(results_.measures).name) {
    std::vector<std::string> leaders = first.leaders();
    for (std::string& name : leaders) name = fmt::format("“{}”", name);
    if (leaders.size() > 1 && leaders.size() < results_.policies.size())
      text += fmt::format(". On {}, {} lead, and cannot be told apart",
                          label_of(objective_of(results_.measures)), join_names(leaders));
  }
  return text + (is_unfinished() ? ". " + unfinished_sentence() : ".");
}

}  // namespace epigrid::host
