#include "host/ensemble/checks/post_run_checks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/io/text/text_table.hpp"

namespace epigrid::host {
namespace {

constexpr const char* kWhyNoPulse =
    "its `trigger` was not reached, nobody was infected at its pulses (see `preventive`), or "
    "nobody was eligible (see `from`, `offered_to` and `around`; an action that is listed earlier "
    "may have removed those it aims at)";

Diagnostic idleness_warning(const PolicyResults& policy, const PolicyTraits& traits) {
  const auto because = [&](const std::string& cause) {
    return warning("idle_policy", fmt::format("policy \"{}\" gave no dose: {}", policy.name, cause),
                   policy.name);
  };
  if (!traits.is_simple) return because(kWhyNoPulse);
  std::size_t untriggered = 0;
  std::size_t free = 0;
  for (const kernels::Outcome& outcome : policy.outcomes) {
    untriggered += outcome.peak_infected < traits.trigger ? 1 : 0;
    free += !traits.preventive && outcome.extinction_step <= traits.last_step ? 1 : 0;
  }
  if (2 * untriggered <= policy.outcomes.size() && 2 * free > policy.outcomes.size())
    return skipped_pulses_warning(policy.name);
  return because(
      2 * untriggered > policy.outcomes.size()
          ? fmt::format("the infected did not reach its trigger of {} individuals; lower `trigger`",
                        traits.trigger)
      : traits.trigger > 0
          ? "its `trigger` was reached only after its pulses, or nobody was eligible"
          : "nobody was eligible at its pulses; see `from`, and where its strategy aims");
}

void warn_of_idle_actions(const Results& results, const PolicyResults& policy,
                          Diagnostics& warnings) {
  for (const std::uint32_t m : results.policy_traits(policy).expected_measures) {
    if (std::ranges::max(policy.measured[m]) > 0) continue;
    const Measure& measure = results.measures.all[m];
    warnings.push_back(warning(
        "idle_action",
        fmt::format(
            "under policy \"{}\", {} is 0 in every replicate: {}", policy.name, measure.name,
            measure.kind == Measure::Kind::kTimeOn
                ? "the count that it watches did not reach its `trigger` or `trigger_count` while "
                  "it could act; lower that, or see any `start` and `stop`"
                : kWhyNoPulse),
        measure.name + " " + policy.name));
  }
}

void warn_of_missing_values(const Results& results, Diagnostics& warnings) {
  for (std::size_t m = 0; m < results.measures.all.size(); ++m) {
    std::uint64_t missing = 0;
    for (const PolicyResults& policy : results.policies)
      missing +=
          std::ranges::count_if(policy.measured[m], [](double value) { return std::isnan(value); });
    if (missing == 0) continue;
    const std::string& name = results.measures.all[m].name;
    warnings.push_back(warning(
        "missing_outcome",
        fmt::format(
            "the outcome \"{}\" has no finite value in {} of {} replicates, as after a division "
            "by zero or with no extinction_time. Those are left empty, and its statistics are of "
            "the rest. To give them a value, write x / max(y, 1) or min(extinction_time, 365)",
            name, missing, results.policies.size() * results.replicates()),
        name));
  }
}

}  // namespace

Diagnostic skipped_pulses_warning(const std::string& policy) {
  return warning(
      "idle_policy",
      fmt::format("policy \"{}\" gives no dose, because nobody is infected at its pulses, and so "
                  "all are skipped. With preventive = true it vaccinates even then",
                  policy),
      policy);
}

Diagnostics post_run_checks(const Results& results) {
  Diagnostics warnings;
  std::uint64_t scaled = 0;
  for (const PolicyResults& policy : results.policies) {
    for (const kernels::Outcome& outcome : policy.outcomes) scaled += outcome.scaled_updates;
    const PolicyTraits& traits = results.policy_traits(policy);
    if (traits.doses_expected && !policy.gave_doses())
      warnings.push_back(idleness_warning(policy, traits));
    warn_of_idle_actions(results, policy, warnings);
  }
  warn_of_missing_values(results, warnings);
  if (scaled == 0) return warnings;
  const std::string where = results.population ? fmt::format("{} steps of an individual", scaled)
                                               : fmt::format("{} of {} cell updates", scaled,
                                                             results.total_cell_updates());
  warnings.push_back(
      warning("scaled_probabilities",
              fmt::format("in {} the euler probabilities added up to more than 1 and "
                          "were scaled to 1; a smaller dt or scheme = \"exponential\" avoids that",
                          where)));
  return warnings;
}

std::optional<Diagnostic> check_flows_recorded(const Results& results) {
  std::vector<std::string> names;
  for (const PolicyResults& policy : results.policies) {
    if (!policy.has_flows()) names.push_back('"' + policy.name + '"');
  }
  if (names.empty()) return {};
  return warning("missing_flows",
                 fmt::format("flows.csv and the incidence curves leave out {}: replicates come "
                             "from a checkpoint of an earlier release, which did not record flows. "
                             "All else is complete. For the flows, run it again with --force",
                             join_names(names)));
}

}  // namespace epigrid::host
