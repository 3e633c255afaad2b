#include "host/study/ensembles/ensemble_result.hpp"

#include <array>
#include <vector>

#include "host/ensemble/checks/post_run_checks.hpp"
#include "host/ensemble/number_text.hpp"

namespace epigrid::host {
namespace {

/// Without imports, the last time at which infection ends is also the first, unless the infection
/// was introduced after the start. A replicate of format 1 knows only the first.
void date_extinctions_after_introductions(Results& results) {
  if (results.traits.imports) return;
  for (PolicyResults& policy : results.policies) {
    for (kernels::Outcome& outcome : policy.outcomes) {
      if (outcome.earlier_free_steps < kUnknownFreeSteps)
        outcome.extinction_step = outcome.free_since;
    }
  }
}

/// Adds the objective and the kinds of the measures, for a scenario that has them.
void add_measures(Json& summary, const Measures& measures) {
  constexpr std::array kKinds{"flow",    "given",       "moved",         "time_on",
                              "outcome", "final_count", "time_infected", "waiting"};
  if (!measures.objective.empty()) summary["objective"] = measures.objective;
  for (const Measure& measure : measures.all) {
    if (measure.is_compared())
      summary["measures"][measure.name] = kKinds.at(static_cast<std::size_t>(measure.kind));
  }
}

}  // namespace

std::string EnsembleResult::under_draws() const {
  return draws() == 0 ? ""
                      : " under " + pluralize(static_cast<double>(draws()), "draw") +
                            from_fit_at(scenario().run->time_at(0), scenario());
}

FinishedPoint EnsembleResult::summarize(std::uint32_t point, Results results) {
  results.first_step = scenario().run->first_step;
  date_extinctions_after_introductions(results);
  FinishedPoint finished{point,
                         {results.backend, results.hardware, 0, 0, results.total_cell_updates(),
                          results.total_seconds},
                         post_run_checks(results)};
  reduce(std::move(results), finished);
  return finished;
}

void EnsembleResult::add(const FinishedPoint& finished) {
  work.backend = finished.work.backend;
  work.hardware = finished.work.hardware;
  work.total_cell_updates += finished.work.total_cell_updates;
  work.total_seconds += finished.work.total_seconds;
  tally_.add(finished.point, finished.diagnostics);
  finished.keep();
}

void EnsembleResult::complete() {
  result_diagnostics = tally_.diagnostics(grid());
  finish();
}

void EnsembleResult::require_matches_scenario(const Results& results) const {
  if (results.measures != scenario().measures) refuse_as_mismatched();
}

void EnsembleResult::refuse_as_mismatched() const {
  Origin{scenario().name, ""}.fail(
      "the stored results do not fit this scenario; run it again with --resume");
}

Json EnsembleResult::ensemble_summary() const {
  const Scenario& first = scenario();
  Json summary = summary_head();
  if (draws() != 0) summary["draws"] = draws();
  if (first.forecast) summary["forecast_from"] = first.run->time_at(0);
  if (const std::vector<std::string> notes = texts_of(diagnostics(), Severity::kNote);
      !notes.empty())
    summary["notes"] = notes;
  if (grid().is_list) summary["points_are_listed"] = true;
  for (const Axis& axis : grid().axes) summary["vary"][axis.key] = axis.values;
  add_measures(summary, first.measures);
  if (first.calendar) summary["start_date"] = iso_date(first.calendar->start);
  for (std::size_t group = 0; group < first.lattice->group_sizes.size(); ++group)
    summary["groups"][first.model->groups.names[group]] = first.lattice->group_sizes[group];
  return summary;
}

}  // namespace epigrid::host
