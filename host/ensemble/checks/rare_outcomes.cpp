#include "host/ensemble/checks/rare_outcomes.hpp"

#include <fmt/format.h>

#include "analysis/statistics/outbreak_sizes.hpp"
#include "host/ensemble/number_text.hpp"
#include "host/io/text/text_table.hpp"
#include "host/scenario/make_plan.hpp"

namespace epigrid::host {
namespace {

std::optional<Diagnostic> check_dominant_replicates(const Scenario& scenario,
                                                    const Results& results) {
  constexpr std::uint64_t kMinOutbreak = 20;
  const Metric objective = objective_of(results.measures);
  for (const PolicyResults& policy : results.policies) {
    if (std::ranges::max(policy.outcomes, {}, &kernels::Outcome::infections).infections <
        kMinOutbreak)
      continue;
    std::vector<double> values(policy.outcomes.size());
    for (std::size_t r = 0; r < values.size(); ++r)
      values[r] = objective.at(policy, r, *scenario.run).value_or(0);
    if (const int count = analysis::dominant_values(values); count != 0) {
      return warning(
          "dominant_replicates",
          fmt::format("under policy \"{}\", {} of the {} replicates {} over half of the mean of "
                      "{}. Such outcomes are too rare for this number of replicates, so the mean "
                      "and its interval may be far off; add --replicates {}",
                      policy.name, count, values.size(), count == 1 ? "gives" : "give",
                      label_of(objective), 20 * values.size()));
    }
  }
  return {};
}

bool may_have_faded(const Scenario& scenario, const PolicyResults& policy, double ode_infections) {
  std::vector<analysis::Outbreak> outbreaks;
  outbreaks.reserve(policy.outcomes.size());
  for (const kernels::Outcome& outcome : policy.outcomes) {
    outbreaks.push_back({static_cast<double>(outcome.infections),
                         static_cast<double>(outcome.peak_infected),
                         outcome.free_since != kernels::kNever});
  }
  return may_all_have_faded_by_luck(outbreaks, ode_infections, scenario.run->population);
}

Diagnostic fading_warning(const PolicyResults& policy, double ode_infections) {
  const std::uint64_t replicates = policy.outcomes.size();
  return warning(
      "missed_outbreak",
      fmt::format("under policy \"{}\", no replicate had a major outbreak, though the ODE has one "
                  "of {} infections. With {}, an outbreak whose chance is up to {:.2g} % may have "
                  "been missed, and the means leave it out; add --replicates {}",
                  policy.name, format_short(ode_infections),
                  pluralize(static_cast<double>(replicates), "replicate"),
                  100 * analysis::share_interval(0, replicates).high,
                  std::max<std::uint64_t>(20 * replicates, 200)));
}

}  // namespace

bool may_have_missed_outbreak(const Scenario& scenario, const PolicyResults& policy) {
  return policy.ode && may_have_faded(scenario, policy, policy.ode->totals.infections);
}

std::optional<Diagnostic> check_rare_outbreaks(const Scenario& scenario, const Results& results) {
  for (const PolicyResults& policy : results.policies) {
    if (may_have_missed_outbreak(scenario, policy))
      return fading_warning(policy, policy.ode->totals.infections);
  }
  return check_dominant_replicates(scenario, results);
}

std::optional<Diagnostic> check_missed_outbreak(const Scenario& scenario,
                                                const Results& results) try {
  for (std::size_t p = 0; p < results.policies.size(); ++p) {
    const PolicyResults& policy = results.policies[p];
    if (policy.outcomes.size() < 2 || unfinished_share(policy) > kNotablyUnfinished ||
        static_cast<double>(
            std::ranges::max(policy.outcomes, {}, &kernels::Outcome::infections).infections) >=
            scenario.run->population / 10)
      continue;
    const double expected =
        ode_baseline(scenario, outline_parameters(scenario), p).totals.infections;
    if (may_have_faded(scenario, policy, expected)) return fading_warning(policy, expected);
  }
  return {};
} catch (const std::runtime_error&) {
  return {};  // A sweep needs no ODE.
}

std::optional<Diagnostic> check_rare_imports(const Results& results) {
  constexpr std::uint32_t kMinReached = 10;
  if (!results.traits.imports) return {};
  const auto reached = static_cast<std::uint32_t>(std::ranges::count_if(
      results.policies.front().outcomes,
      [](const kernels::Outcome& outcome) { return outcome.peak_infected > 0; }));
  if (reached >= kMinReached || 2 * reached >= results.replicates()) return {};
  return warning("rare_imports",
                 fmt::format("infection reached only {} of the {} replicates, so the means may "
                             "leave out a rare outbreak; add replicates",
                             reached, results.replicates()));
}

}  // namespace epigrid::host
