#include "host/studies/optimize/optimize_text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "host/ensemble/number_text.hpp"
#include "host/ensemble/policy_ranking.hpp"

namespace epigrid::host {
namespace {

std::string value_text(const Column& key, std::size_t candidate) {
  return key.text.empty() ? fmt::format("{:.15g}", key.numbers.at(candidate))
                          : key.text.at(candidate);
}

/// Returns the first candidate's values, as in "doses = 500, radius = 3".
std::string leading_values(const OptimizeResult& result) {
  std::vector<std::string> parts;
  for (const Column& key : result.values)
    parts.push_back(short_key(result, key.name) + " = " + value_text(key, 0));
  return fmt::format("{}", fmt::join(parts, ", "));
}

/// Returns the quantities in the order of the tables for people, with the objective first.
std::vector<std::string> shown_quantities(const OptimizeResult& result) {
  std::vector<std::string> names = resource_and_constrained(result);
  std::erase(names, result.objective);
  names.insert(names.begin(), result.objective);
  return names;
}

/// Returns a clause for each policy that the best is compared with, as in "30 ± 4 less than
/// “none”".
std::vector<std::string> gain_clauses(const OptimizeResult& result) {
  std::vector<std::string> clauses;
  for (const ConfirmedPolicy& other : result.confirmation) {
    if (!other.gain || !other.gain->interval) continue;
    const auto [low, high] = *other.gain->interval;
    const std::string clause =
        low <= 0 && high >= 0 ? "not clearly different from"
        : *other.gain->mean < 0
            ? with_margin(estimate_of(-*other.gain->mean, -high, -low)) + " more than"
            : with_margin(*other.gain) + " less than";
    clauses.push_back(fmt::format("{} “{}”", clause, other.name));
  }
  return clauses;
}

}  // namespace

std::string short_key(const OptimizeResult& result, const std::string& key) {
  const std::string prefix = "policy." + result.policy + ".";
  return key.starts_with(prefix) ? key.substr(prefix.size()) : key;
}

std::vector<std::string> resource_and_constrained(const OptimizeResult& result) {
  std::vector<std::string> names{result.resource};
  for (const Constraint& constraint : result.constraints) {
    if (std::ranges::count(names, constraint.quantity) == 0) names.push_back(constraint.quantity);
  }
  return names;
}

std::string OptimizeResult::describe() const {
  return fmt::format("A search among {} of up to {}{}, seed {}",
                     pluralize(static_cast<double>(candidates.size()), "candidate"),
                     pluralize(replicates, "replicate"),
                     draws == 0 ? ""
                                : " under " + pluralize(static_cast<double>(draws), "draw") +
                                      from_fit_at(forecast_from, scenario()),
                     scenario().run->seed);
}

std::vector<TextTable> OptimizeResult::console_tables() const {
  constexpr std::size_t kMaxCandidates = 10;
  return {confirmation_table(*this), candidates_table(*this, kMaxCandidates)};
}

std::string optimize_answer(const OptimizeResult& result) {
  std::vector<std::string> limits;
  std::vector<std::string> nearest;
  for (const auto& [quantity, is_upper, bound] : result.constraints) {
    limits.push_back(fmt::format("{} {} {}", quantity, is_upper ? "at most" : "at least", bound));
    nearest.push_back(fmt::format(
        "{} of {}", with_margin(result.candidates.front().means[result.index_of(quantity)]),
        quantity));
  }
  if (!result.has_best()) {
    return fmt::format("No candidate meets the limits of mean {}. The nearest is {}, with {}.",
                       join_names(limits), leading_values(result), join_names(nearest));
  }
  std::string text = fmt::format(
      "{} “{}” has the lowest {} when it is set to {}. On fresh replicates its mean is {}",
      limits.empty() ? "The policy" : fmt::format("With mean {},", join_names(limits)),
      result.policy, result.objective, leading_values(result),
      with_margin(result.confirmation.front().means.front()));
  const std::vector<std::string> gains = gain_clauses(result);
  text += gains.empty() ? "." : fmt::format(", which is {}.", fmt::join(gains, ", and "));
  if (result.replicates_asked != result.replicates) {
    text += fmt::format(
        " {} could not separate the leading candidates, so the search went on to {}.",
        pluralize(result.replicates_asked, "replicate"), format_fixed(result.replicates));
  }
  if (result.is_unfinished) text += " " + so_far_sentence("the end of the run");
  if (!result.is_settled) text += " The search is not settled; see the warnings.";
  const auto tied = static_cast<double>(result.count_with(analysis::Race::Status::kTied));
  return text + (tied > 0 ? fmt::format(" {} cannot be distinguished from the best.",
                                        pluralize(tied, "other candidate"))
                          : " Every other candidate is clearly worse" +
                                std::string(limits.empty() ? "." : ", or breaks a limit."));
}

TextTable confirmation_table(const OptimizeResult& result) {
  if (!result.has_best()) return {};
  const std::vector<std::string> names = shown_quantities(result);
  TextTable table{fmt::format("Means ± 95 % confidence, on {} that were not used in the search",
                              pluralize(result.replicates, "replicate")),
                  {{""}}};
  std::ranges::copy(names, std::back_inserter(table.rows[0]));
  table.rows[0].emplace_back("gain of the best");
  for (const ConfirmedPolicy& policy : result.confirmation) {
    TextRow& row = table.rows.emplace_back(1, policy.name);
    for (const std::string& name : names)
      row.push_back(with_margin(policy.means[result.index_of(name)]));
    row.push_back(policy.gain ? with_margin(*policy.gain) : "");
  }
  return table;
}

TextTable candidates_table(const OptimizeResult& result, std::size_t max_rows) {
  const std::vector<std::string> names = shown_quantities(result);
  TextTable table{
      "The leading candidates, on the search's own replicates", {{}}, result.values.size() + 1};
  TextRow& header = table.rows[0];
  for (const Column& key : result.values) header.push_back(short_key(result, key.name));
  header.insert(header.end(), {"status", "replicates"});
  for (const std::string& name : names) header.push_back("mean " + name);
  header.emplace_back("excess over the first");
  for (std::size_t c = 0; c < std::min(result.candidates.size(), max_rows); ++c) {
    const RankedCandidate& candidate = result.candidates[c];
    TextRow& row = table.rows.emplace_back();
    for (const Column& key : result.values) row.push_back(value_text(key, c));
    row.emplace_back(candidate.status == analysis::Race::Status::kBreaksLimit
                         ? "breaks a limit"
                         : name_of(candidate.status));
    row.push_back(format_fixed(static_cast<double>(candidate.replicates)));
    for (const std::string& name : names)
      row.push_back(with_margin(candidate.means[result.index_of(name)]));
    row.push_back(c == 0 ? "" : with_margin(candidate.above_best, true));
  }
  table.notes = {
      "The last column is paired by replicate. Means over different numbers of replicates are not "
      "comparable.",
      "The intervals are at 95 % confidence. A candidate is called worse only at 99 %."};
  if (result.candidates.size() > max_rows)
    table.notes.push_back(fmt::format("candidates.csv has all {}.",
                                      format_fixed(static_cast<double>(result.candidates.size()))));
  return table;
}

}  // namespace epigrid::host
