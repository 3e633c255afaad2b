#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <future>

#include "host/ensemble/maps/animation_recorder.hpp"
#include "host/ensemble/measure_tables.hpp"
#include "host/mean_field/analysis_text.hpp"
#include "host/mean_field/theory_figures.hpp"
#include "host/report/input_previews.hpp"
#include "host/scenario/mean_field.hpp"
#include "host/scenario/policy/ode_actions.hpp"
#include "host/studies/run/policy_tables.hpp"
#include "host/studies/run/report/run_figures.hpp"
#include "host/studies/run/report/sections.hpp"
#include "host/studies/run/run_result.hpp"
#include "host/studies/run/run_rt.hpp"
#include "host/studies/run/verdict.hpp"

namespace epigrid::host {
namespace {

TextTable answer_table(const ParsedScenario& scenario, const Results& results) {
  const RunSettings& run = *scenario.run;
  const bool imports = results.traits.imports;
  TextTable table{"Infections: means, with 95 % confidence intervals",
                  {{"policy", "doses", "infections", "their median / 95th percentile"}}};
  TextRow& header = table.rows[0];
  const bool per_dose = results.compares_doses();
  if (imports) {
    header.emplace_back("time free of infection");
  } else {
    header.push_back((scenario.time_unit.empty() ? "time" : scenario.time_unit) +
                     " to eradication");
    header.push_back("chance of eradication by " + horizon_of(scenario));
  }
  if (per_dose) header.emplace_back("averted per dose");
  for (const PolicyResults& policy : results.policies) {
    const auto mean = [&](const Metric& metric) {
      return with_margin(estimate(metric, policy, run));
    };
    const Quantiles sizes = quantiles(kInfections, policy, run);
    TextRow& row = table.rows.emplace_back(TextRow{policy.name, mean(kDoses), mean(kInfections),
                                                   median_and_tail(sizes.median, sizes.q95)});
    const analysis::MeanEstimate chance = eradication(policy);
    const bool partial = !imports && *chance.mean > 0 && *chance.mean < 1;
    if (imports) {
      row.push_back(percent_with_margin(free_share(policy, run)));
    } else {
      row.insert(row.end(), {mean(kExtinctionTime) + (partial ? " *" : ""), as_percent(chance)});
    }
    if (per_dose) row.push_back(with_margin(averted_per_dose(results, policy)));
    if (partial) table.notes = {"* Only over the replicates in which the infection ended."};
  }
  if (!results.is_about_doses()) {
    for (TextRow& row : table.rows) row.erase(row.begin() + 1);
  }
  if (per_dose)
    table.notes.push_back(
        fmt::format("Infections averted are counted against “{}”.", results.policies.front().name));
  return table;
}

/// Returns the first screen's table, with the objective and what a policy costs and achieves.
TextTable decision_table(const ParsedScenario& scenario, const Results& results,
                         const Verdict& verdict) {
  const RunSettings& run = *scenario.run;
  const Metric objective = objective_of(results.measures);
  const std::optional<double> major = major_from(results);
  std::vector<Metric> metrics{objective};
  // The first other outcome is what the scenario's author most wants to weigh against the
  // objective.
  const std::vector<Metric> measures = measures_by_interest(results.measures);
  const auto other = std::ranges::find_if(measures, [&](const Metric& metric) {
    return metric != objective &&
           results.measures.all[metric.measure].kind == Measure::Kind::kOutcome;
  });
  if (other != measures.end()) metrics.push_back(*other);
  if (objective != kInfections) metrics.push_back(kInfections);
  if (objective != kDoses && results.is_about_doses()) metrics.push_back(kDoses);
  if (metrics.size() == 1) metrics.push_back(kPeakInfected);
  TextTable table{results.replicates() > 1 ? "Means, with 95 % confidence intervals"
                                           : "One replicate, so the means have no intervals",
                  {{"policy"}},
                  1,
                  true,
                  verdict.table().notes};
  const std::string answer = verdict.sentence();
  std::erase_if(table.notes, [&](const std::string& note) { return answer.ends_with(note); });
  for (const Metric& metric : metrics) table.rows[0].push_back(label_of(metric));
  table.rows[0].push_back(major ? "chance of a major outbreak"
                          : results.traits.imports
                              ? "time free of infection"
                              : "chance of eradication by " + horizon_of(scenario));
  const std::size_t shown = std::min(results.policies.size(), kMaxPoliciesDrawn);
  for (const PolicyResults& policy : std::span(results.policies).first(shown)) {
    TextRow& row = table.rows.emplace_back(TextRow{policy.name});
    for (const Metric& metric : metrics) row.push_back(with_margin(estimate(metric, policy, run)));
    row.push_back(major                    ? as_percent(outbreaks_of(policy, *major, true).chance)
                  : results.traits.imports ? percent_with_margin(free_share(policy, run))
                                           : as_percent(eradication(policy)));
  }
  if (major) {
    table.notes.push_back(
        fmt::format("Outbreak sizes are bimodal, so a mean describes neither kind. A major "
                    "outbreak has {} infections or more.",
                    format_fixed(*major)));
  }
  if (shown < results.policies.size())
    table.notes.push_back(fmt::format("These are the first {} policies.", shown));
  return table;
}

/// Says where the parameters of the replicates come from, unless all have the scenario's own.
std::string note_on_draws(const Scenario& scenario, bool has_draws) {
  if (scenario.forecast) {
    return fmt::format(
        "Each replicate goes on from one posterior draw's parameters and state at time {:.12g}, "
        "the same in every policy. Policies act from then on, and totals count from then. The ODE "
        "starts from the mean state. The ODE and R0 use the posterior medians.",
        scenario.run->time_at(0));
  }
  return has_draws ? "Each replicate has its own draw of the parameters, the same in every policy, "
                     "so the bands and intervals include parameter uncertainty as well as chance. "
                     "The ODE and R0 use the medians of the draws."
                   : "";
}

void add_course(Report& report, const Scenario& scenario, const Results& results, bool by_policy) {
  report.heading("The course of the epidemic");
  std::string text =
      "Solid lines are the lattice's means, and the bands hold 95 % of its replicates. Any dashed "
      "lines are the ODE of a well-mixed population.";
  if (std::ranges::any_of(scenario.policies, aims_in_space))
    text += " The ODE is not drawn for a spatially targeted policy, which it cannot represent.";
  if (!results.traits.imports &&
      std::ranges::any_of(scenario.policies, &PolicySettings::has_pulses))
    text +=
        " Under a policy with pulses, the ODE is drawn until the infection has ended in 90 % of "
        "the replicates.";
  if (major_from(results))
    text += " The means include the outbreaks that died out early, which cannot happen in the ODE.";
  if (results.policies.size() > kMaxPoliciesDrawn)
    text += fmt::format(" Only the first {} policies are drawn.", kMaxPoliciesDrawn);
  report.paragraph(text);
  if (const std::string note = note_on_means(scenario); !note.empty()) report.paragraph(note);
  report.figures(trajectory_figures(scenario, results, by_policy));
}

void add_theory(Report& report, const ParsedScenario& scenario, int threads) {
  constexpr double kNotableImmunity = 0.1;
  report.heading("R0 and equilibria");
  try {
    analysis::MeanFieldAnalysis mean_field = analyze_mean_field(scenario);
    // A stored scenario has its parameters by name, and a report from one must rank ties alike.
    if (mean_field.reproduction)
      std::ranges::sort(mean_field.reproduction->elasticities, {},
                        &analysis::Elasticity::parameter);
    const std::optional<SpatialR0> on_lattice = spatial_r0(scenario);
    report.paragraph(
        headline(mean_field, on_lattice) +
        (on_lattice && on_lattice->changes_the_answer()
             ? " These values are without interventions."
             : " These values are for a well-mixed population without interventions."));
    if (const auto& found = mean_field.reproduction;
        found && found->r_initial && !scenario.forecast &&
        std::abs(*found->r_initial / found->r0 - 1) > kNotableImmunity)
      report.paragraph(
          fmt::format("In the scenario's initial state, with any immunity that it has, the "
                      "well-mixed reproduction number is {}.",
                      against_one(*found->r_initial)));
    if (const std::string note = well_mixed_note(scenario, on_lattice);
        mean_field.reproduction && !note.empty())
      report.paragraph(note);
    if (mean_field.why_no_r0)
      report.paragraph(fmt::format("The cause: {}.", mean_field.why_no_r0->what()));
    for (const std::string& warning : mean_field.warnings)
      report.paragraph(fmt::format("Note: {}.", warning));
    report.table(equilibria_table(*scenario.model, mean_field));
    report.figures(theory_figures(scenario, mean_field, threads));
    report.details("The whole analysis", analysis_text(scenario, mean_field, on_lattice));
  } catch (const std::runtime_error& error) {
    report.paragraph(fmt::format("The analysis failed: {}.", error.what()));
  }
}

void add_rt_of_run(Report& report, const Scenario& scenario, const Results& results) {
  constexpr double kMinInfections = 50;
  std::vector<RtSeries> series = rt_series(scenario, results, kMinInfections);
  series.resize(std::min(series.size(), kMaxPoliciesDrawn));
  add_rt(report, scenario, series,
         "The lines break where there are too few cases for an estimate, where the records are too "
         "far apart, and at pulses that remove or import many cases.");
}

}  // namespace

Report RunResult::report(Extent extent) const {
  const ParsedScenario& scenario = *input.scenario;
  const Verdict verdict(scenario, results);
  const PolicyTables policy_tables(scenario, results, false);
  const bool compares = results.policies.size() > 1;
  Report report(scenario.title, describe(), verdict.sentence());
  report.warnings(diagnostics());
  const TextTable kinds = policy_tables.outbreak_kinds();
  TextTable decision =
      compares || kinds.rows.empty() ? decision_table(scenario, results, verdict) : kinds;
  if (const std::string note = note_on_draws(scenario, draws() != 0); !note.empty())
    decision.notes.push_back(note);
  if (compares || forecast.empty()) {
    report.decision(decision, compares ? objective_by_policy(scenario, results)
                                       : prevalence_figure(scenario, results));
  }
  add_forecast(report, scenario, forecast);

  const std::vector<TextTable> measures = measure_means(results, *scenario.run);
  report.heading(compares ? "Comparison of the policies" : "Summary of the outcomes");
  if (!compares && !forecast.empty()) report.paragraph(decision.notes.back());
  report.table(verdict.table());
  if (!measures.empty()) report.table(measures.front());
  if (compares || !forecast.empty()) report.table(kinds);
  report.table(answer_table(scenario, results), Report::OnPhones::kStack);
  add_course(report, scenario, results, extent == Extent::kWhole || !compares);
  if (extent == Extent::kOverview) return report;
  std::future<Report> theory =
      std::async(threads > 1 ? std::launch::async : std::launch::deferred, [&] {
        Report section;
        add_theory(section, scenario, threads);
        return section;
      });
  add_groups(report, scenario, results);
  add_flows(report, scenario, results);
  add_rt_of_run(report, scenario, results);
  add_objective(report, scenario, results);
  add_zones(report, scenario, results);
  add_maps(report, scenario, results);
  add_animation(report, scenario, results, threads);

  report.heading(results.traits.imports ? "Outbreak sizes" : "Outbreak sizes and eradication");
  report.figures(outcome_figures(scenario, results));
  if (draws() == 0) add_ode_discrepancy(report, scenario, results);
  report.append(theory.get());
  add_input_previews(report, scenario);

  report.heading("The numbers");
  for (const TextTable& table :
       {policy_tables.means(), policy_tables.differences(), policy_tables.epidemic_against_ode(),
        policy_tables.long_run_against_ode()})
    report.table(table);
  for (const std::vector<TextTable>& parts : {measures, measure_differences(results, *scenario.run),
                                              measures_against_ode(scenario, results)}) {
    for (const TextTable& table : parts) report.table(table);
  }
  report.scenario("The scenario", scenario.toml);
  return report;
}

}  // namespace epigrid::host
