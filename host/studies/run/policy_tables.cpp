#include "host/studies/run/policy_tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "host/scenario/policy/ode_actions.hpp"

namespace epigrid::host {
namespace {

TextRow header_of(TextRow before, const std::vector<const Metric*>& metrics) {
  for (const Metric* metric : metrics) before.push_back(label_of(*metric));
  return before;
}

}  // namespace

PolicyTables::PolicyTables(const Scenario& scenario, const Results& results, bool brief)
    : scenario_(scenario),
      run_(*scenario.run),
      results_(results),
      policies_(results.policies),
      imports_(results.traits.imports),
      major_from_(major_from(results)),
      metrics_(kMetrics.begin(), kMetrics.end()) {
  if (brief) std::erase(metrics_, &kPeakTime);
  if (!results.is_about_doses()) std::erase(metrics_, &kDoses);
  if (imports_) std::erase(metrics_, &kExtinctionTime);
}

std::string PolicyTables::time_note() const {
  return scenario_.time_unit.empty() ? "" : "; times in " + scenario_.time_unit;
}

TextTable PolicyTables::means() const {
  const std::string end = fmt::format("{:.12g}", run_.time_at(run_.schedule.steps));
  const bool several = run_.replicates > 1;
  TextTable table{(several ? "Means ± 95 % confidence, then medians and 95th percentiles"
                           : "One replicate, so no intervals") +
                      time_note(),
                  {header_of({"policy"}, metrics_)}};
  table.rows[0].push_back(imports_ ? "time free of infection" : "extinct by " + end);
  for (const PolicyResults& policy : policies_) {
    TextRow means{policy.name};
    TextRow tails{kQuantilesLabel};
    for (const Metric* metric : metrics_) {
      const Quantiles spread = quantiles(*metric, policy, run_);
      means.push_back(with_margin(estimate(*metric, policy, run_)));
      tails.push_back(median_and_tail(spread.median, spread.q95, end));
    }
    if (imports_) {
      const Quantiles spread = quantiles(kFreeShare, policy, run_);
      means.push_back(percent_with_margin(free_share(policy, run_)));
      tails.push_back(
          means.back() == "-" ? "" : median_and_tail(100 * spread.median, 100 * spread.q05) + " %");
      table.notes = {
          "Infection can come back from outside. For the time free of infection, the 5th "
          "percentile is given in place of the 95th."};
    } else {
      const std::uint64_t extinct = estimate(kExtinctionTime, policy, run_).count;
      const analysis::MeanEstimate chance = eradication(policy);
      means.push_back(format_fixed(static_cast<double>(extinct)) + " of " +
                      format_fixed(run_.replicates));
      tails.push_back(fmt::format("{:.1f} to {:.1f} %", 100 * *chance.low(), 100 * *chance.high()));
      if (extinct > 0 && extinct < run_.replicates)
        table.notes = {
            "Mean extinction times leave out the replicates in which infection remained."};
    }
    table.rows.push_back(std::move(means));
    if (several) table.rows.push_back(std::move(tails));
  }
  return table;
}

TextTable PolicyTables::outbreak_kinds() const {
  if (!major_from_) return {};
  TextTable table{fmt::format("Outbreak sizes are bimodal, so a mean describes neither kind; a "
                              "major outbreak has {} infections or more",
                              format_fixed(*major_from_)),
                  {{"policy", "kind", "chance", "infections", "90 % range", "peak infected"}},
                  2};
  bool is_unfinished = false;
  const auto add = [&](const std::string& name, const char* kind, const std::string& chance,
                       const PolicyResults& members) {
    const Quantiles sizes =
        members.outcomes.empty() ? Quantiles() : quantiles(kInfections, members, run_);
    const bool goes_on = !imports_ && unfinished_share(members) >= kNotablyUnfinished;
    is_unfinished = is_unfinished || goes_on;
    table.rows.push_back({name, kind, chance,
                          with_margin(estimate(kInfections, members, run_)) + (goes_on ? " *" : ""),
                          members.outcomes.empty()
                              ? "-"
                              : format_fixed(sizes.q05) + " to " + format_fixed(sizes.q95),
                          with_margin(estimate(kPeakInfected, members, run_))});
  };
  for (const PolicyResults& policy : policies_) {
    if (!major_from(policy, major_from_)) {
      add(policy.name, "one kind", "", policy);
      continue;
    }
    for (const bool major : {true, false}) {
      const auto [members, chance] = outbreaks_of(policy, *major_from_, major);
      add(major ? policy.name : "", major ? "major" : "minor", as_percent(chance), members);
    }
  }
  if (is_unfinished)
    table.notes = {fmt::format("* The count so far: outbreaks are still going on at {}.",
                               horizon_of(scenario_))};
  return table;
}

TextTable PolicyTables::differences() const {
  if (policies_.size() < 2) return {};
  const PolicyResults& baseline = policies_.front();
  TextTable table{fmt::format("Differences from {}, paired by replicate", baseline.name),
                  {header_of({"policy"}, metrics_)}};
  const bool per_dose = results_.compares_doses();
  if (per_dose) table.rows[0].emplace_back("averted per dose");
  std::uint64_t fewest = run_.replicates;
  for (const PolicyResults& policy : std::span(policies_).subspan(1)) {
    TextRow& row = table.rows.emplace_back(TextRow{policy.name});
    for (const Metric* metric : metrics_) {
      const analysis::MeanEstimate difference = compare(*metric, policy, baseline, run_).difference;
      const bool partial = difference.count > 0 && difference.count < run_.replicates;
      row.push_back(with_margin(difference, true) + (partial ? " *" : ""));
      if (partial) fewest = std::min<std::uint64_t>(fewest, difference.count);
    }
    if (per_dose) row.push_back(with_margin(averted_per_dose(results_, policy)));
  }
  if (fewest < run_.replicates)
    table.notes = {fmt::format(
        "* Only over the replicates that went extinct under both, which are as few as {}.",
        format_fixed(static_cast<double>(fewest)))};
  return table;
}

TextTable PolicyTables::epidemic_against_ode() const {
  TextTable table{std::string(major_from_ ? "Means of major outbreaks" : "Lattice means") +
                      " / the ODE, in which every strategy acts as random",
                  {header_of({"policy"}, {&kPeakInfected, &kPeakTime, &kInfections})}};
  for (const PolicyResults& policy : policies_) {
    TextRow row{policy.name};
    const std::vector<OdeContrast> contrasts =
        major_from(policy, major_from_)
            ? contrast_with_ode(scenario_, outbreaks_of(policy, *major_from_, true).members)
            : contrast_with_ode(scenario_, policy);
    for (const auto& [name, is_long_run, lattice, ode, equilibrium] : contrasts) {
      if (!is_long_run) row.push_back(format_short(*lattice.mean) + " / " + format_short(ode));
    }
    if (row.size() > 1) table.rows.push_back(std::move(row));
  }
  table.notes = ode_notes(scenario_);
  return table.rows.size() > 1 ? table : TextTable();
}

TextTable PolicyTables::long_run_against_ode() const {
  TextTable table{
      fmt::format("The long run, which is the mean from time {} on",
                  run_.time_at(run_.schedule.step_of_record(first_long_run_record(run_.schedule)))),
      {{"policy", "", "lattice", "ODE", "difference", "equilibrium"}},
      2};
  bool any_equilibrium = false;
  bool unstable = false;
  bool pulses_stop = false;
  for (const PolicyResults& policy : policies_) {
    std::string label = policy.name;
    for (const OdeContrast& contrast : contrast_with_ode(scenario_, policy)) {
      if (!contrast.long_run) continue;
      table.rows.push_back(
          {std::exchange(label, ""), contrast.name, format_fixed(*contrast.lattice.mean, 1),
           format_fixed(contrast.ode, 1),
           (contrast.difference() > 0 ? "+" : "") + format_fixed(contrast.difference(), 1),
           contrast.equilibrium ? format_fixed(*contrast.equilibrium, 1) : ""});
    }
    pulses_stop =
        pulses_stop || (policy.gave_doses() && !imports_ && *eradication(policy).mean > 0);
    if (!policy.ode || !policy.ode->equilibrium) continue;
    const analysis::Equilibrium& point = *policy.ode->equilibrium;
    any_equilibrium = true;
    unstable = !point.stable() && point.type != analysis::Stability::kNonHyperbolic;
  }
  if (table.rows.size() == 1) return {};
  for (TextRow& row : table.rows) row.resize(row.size() - (any_equilibrium ? 0 : 1));
  if (std::ranges::any_of(scenario_.policies, aims_in_space))
    table.notes.emplace_back(
        "The ODE cannot represent a spatially targeted policy, so it is no guide to one.");
  if (run_.schedule.stop_at_extinction)
    table.notes.emplace_back("A replicate that stopped at extinction keeps its last state.");
  if (unstable) table.notes.emplace_back("The equilibrium is unstable.");
  if (pulses_stop)
    table.notes.emplace_back(
        "On the lattice, pulses that are not preventive stop when the infection ends. In the ODE "
        "it never ends, so any such pulses go on.");
  if (major_from_)
    table.notes.emplace_back(
        "These means include the outbreaks that died out early, which cannot happen in the ODE.");
  return table;
}

}  // namespace epigrid::host
