#include "host/studies/optimize/race_summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "host/ensemble/number_text.hpp"
#include "host/io/table/delimited.hpp"
#include "host/studies/optimize/optimize_text.hpp"

namespace epigrid::host {
namespace {

using analysis::MeanEstimate;
using analysis::Race;

/// Returns the race's column for each of the result's quantities.
std::vector<std::size_t> columns_of(const FinishedRace& finished, const OptimizeResult& result) {
  const std::vector<std::string>& names = finished.quantities->names;
  std::vector<std::size_t> columns;
  for (const std::string& name : result.quantities())
    columns.push_back(std::ranges::find(names, name) - names.begin());
  return columns;
}

MeanEstimate as_in_summary(const MeanEstimate& estimate) {
  return estimate_of(estimate.mean.value_or(NAN), estimate.low().value_or(NAN),
                     estimate.high().value_or(NAN));
}

MeanEstimate as_in_table(const MeanEstimate& estimate) {
  const auto rounded = [](std::optional<double> value) {
    return to_table_digits(value.value_or(NAN) + 0.0);
  };
  return estimate_of(rounded(estimate.mean), rounded(estimate.low()), rounded(estimate.high()));
}

void add_candidates(const FinishedRace& finished, OptimizeResult& result) {
  const Race& race = *finished.race;
  const std::vector<std::size_t> columns = columns_of(finished, result);
  TableBuilder values;
  values.header(finished.keys);
  for (const std::size_t c : race.ranking()) {
    for (const std::string& value : finished.values[c])
      parse_number(value) ? values.numeral(value) : values.text(value);
    values.end_row();
    RankedCandidate candidate{race.status(c), race.mean(c, 0).count, {}, as_in_table(race.gap(c))};
    for (const std::size_t column : columns)
      candidate.means.push_back(
          as_in_table(finished.quantities->kept_in_range(column, race.mean(c, column))));
    result.candidates.push_back(std::move(candidate));
  }
  result.values = values.take();
}

/// Returns a confirmed policy's mean in one column, or with `less` its paired difference from that
/// policy. It is empty if a replicate has no value.
MeanEstimate confirmed_mean(const FinishedRace& finished, std::size_t policy, std::size_t column,
                            std::optional<std::size_t> less = {}) {
  const std::size_t width = finished.quantities->names.size();
  std::vector<double> sample(finished.replicates);
  for (std::size_t r = 0; r < sample.size(); ++r) {
    const std::size_t index = r * width + column;
    sample[r] = finished.confirmed[policy].numbers[index] -
                (less ? finished.confirmed[*less].numbers[index] : 0);
  }
  const MeanEstimate mean = analysis::estimate_mean(sample);
  return less ? mean : finished.quantities->kept_in_range(column, mean);
}

void add_confirmation(const FinishedRace& finished, OptimizeResult& result) {
  for (std::size_t p = 0; p < finished.confirmed.size(); ++p) {
    ConfirmedPolicy confirmed{finished.confirmed[p].name};
    for (const std::size_t column : columns_of(finished, result))
      confirmed.means.push_back(as_in_summary(confirmed_mean(finished, p, column)));
    if (p != 0) confirmed.gain = as_in_summary(confirmed_mean(finished, p, 0, 0));
    result.confirmation.push_back(std::move(confirmed));
  }
  for (const analysis::Limit& limit : finished.quantities->limits) {
    const MeanEstimate used = confirmed_mean(finished, 0, limit.column);
    if (!limit.is_broken_by(used)) continue;
    result.result_diagnostics.push_back(warning(
        "limit_broken",
        fmt::format("on fresh replicates the best has {} of {}, which breaks the limit of {}. It "
                    "met the limit in the search by chance; tighten the limit, or add replicates",
                    with_margin(used), finished.quantities->names[limit.column], limit.bound)));
  }
}

void add_edges(const FinishedRace& finished, OptimizeResult& result) {
  const Race& race = *finished.race;
  for (std::size_t k = 0; k < finished.edges.size(); ++k) {
    // Where another value gives the very same, the key has stopped mattering before its range ends.
    bool is_level = false;
    for (std::size_t c = 0; c < race.size(); ++c) {
      is_level = is_level || (finished.values[c][k] != result.best[k] && race.gap(c).mean == 0.0 &&
                              race.gap(c).standard_deviation == 0.0);
    }
    if (finished.edges[k].empty() || is_level) continue;
    result.on_edge.emplace_back(finished.keys[k], finished.edges[k]);
    result.result_diagnostics.push_back(warning(
        "best_on_edge",
        fmt::format("the best value of {}, {}, is at the {} edge of its range; if it can go "
                    "further, widen the range",
                    finished.keys[k], result.best[k], finished.edges[k])));
  }
}

Diagnostic unsettled_warning(const FinishedRace& finished) {
  return warning(
      "search_not_settled",
      fmt::format(
          "the search is not settled even with {}: {}; add --replicates {}",
          pluralize(finished.replicates, "replicate"),
          finished.may_have_missed_outbreak
              ? "the best candidate had no major outbreak, though its ODE has one, so a rare one "
                "may "
                "have been missed"
              : "another candidate may be much better, or fresh replicates contradict the best",
          4 * finished.replicates));
}

}  // namespace

std::unique_ptr<OptimizeResult> summarize_race(const StudyInput& input,
                                               const FinishedRace& finished) {
  const std::vector<std::string>& names = finished.quantities->names;
  auto result = std::make_unique<OptimizeResult>(input);
  result->policy = finished.policy;
  result->objective = names.front();
  result->resource = names.back();
  for (const analysis::Limit& limit : finished.quantities->limits)
    result->constraints.push_back({names[limit.column], limit.is_upper, limit.bound});
  result->replicates = finished.replicates;
  result->replicates_asked = finished.asked_replicates;
  result->is_settled = !finished.is_contradicted && !finished.may_have_missed_outbreak;
  result->is_unfinished = finished.is_unfinished;
  result->draws = finished.draws;
  add_candidates(finished, *result);

  Diagnostics& warnings = result->result_diagnostics;
  if (const std::size_t refused = result->count_with(Race::Status::kDisqualified); refused > 0) {
    warnings.push_back(
        warning("candidates_refused",
                fmt::format("{} of {} could not be judged; the first: {}",
                            format_fixed(static_cast<double>(refused)),
                            pluralize(static_cast<double>(result->candidates.size()), "candidate"),
                            finished.refusal)));
  }
  if (finished.confirmed.empty()) {
    warnings.push_back(warning("no_feasible_candidate",
                               "no candidate meets the limits, so there is no best.toml; widen the "
                               "ranges, or ease a limit"));
  } else {
    result->best = finished.values[finished.race->leader()];
    add_confirmation(finished, *result);
    add_edges(finished, *result);
    if (!result->is_settled) warnings.push_back(unsettled_warning(finished));
  }
  result->answer = optimize_answer(*result);
  return result;
}

}  // namespace epigrid::host
