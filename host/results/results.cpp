#include "host/results/results.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "host/scenario/make_plan.hpp"

namespace epigrid::host {
namespace {

template <class Test>
std::optional<kernels::JobId> find_job(const Results& results, const Test& test) {
  for (kernels::u32 p = 0; p < results.policies.size(); ++p) {
    for (kernels::u32 r = 0; r < results.replicates(); ++r) {
      if (test(kernels::JobId{0, p, r})) return kernels::JobId{0, p, r};
    }
  }
  return std::nullopt;
}

std::string idleness_warning(const PolicyResults& policy, const PulsePlan& plan) {
  std::size_t untriggered = 0;
  std::size_t free = 0;
  for (const kernels::Outcome& outcome : policy.outcomes) {
    untriggered += outcome.peak_infected < plan.trigger ? 1 : 0;
    free += !plan.preventive && outcome.extinction_step <= plan.last_step ? 1 : 0;
  }
  if (2 * untriggered <= policy.outcomes.size() && 2 * free > policy.outcomes.size())
    return skipped_pulses_warning(policy.name);
  return fmt::format(
      "policy \"{}\" gave no dose: {}", policy.name,
      2 * untriggered > policy.outcomes.size()
          ? fmt::format("the infected did not reach its trigger of {} cells; lower `trigger`",
                        plan.trigger)
      : plan.trigger > 0
          ? "its `trigger` was reached only after its pulses, or nobody was eligible"
          : "nobody was eligible at its pulses; see `from`, and where its strategy aims");
}

}  // namespace

bool PolicyResults::gave_doses() const {
  return std::ranges::any_of(outcomes,
                             [](const kernels::Outcome& outcome) { return outcome.doses > 0; });
}

bool Results::has(const kernels::JobId& job) const {
  return job.policy < policies.size() && job.replicate < replicates() &&
         policies[job.policy].done[job.replicate];
}

std::uint64_t Results::total_cell_updates() const {
  std::uint64_t steps = 0;
  for (const PolicyResults& policy : policies) {
    for (const kernels::Outcome& outcome : policy.outcomes) steps += outcome.steps;
  }
  return steps * cells;
}

bool Results::resize(std::uint32_t count) {
  if (find_job(*this,
               [&](const kernels::JobId& job) { return job.replicate >= count && has(job); }))
    return false;
  for (PolicyResults& policy : policies) {
    policy.outcomes.resize(count);
    policy.done.resize(count);
  }
  return true;
}

bool Results::same_shape(const Results& other) const {
  return std::equal(policies.begin(), policies.end(), other.policies.begin(), other.policies.end(),
                    [](const PolicyResults& a, const PolicyResults& b) {
                      return a.series.size() == b.series.size();
                    });
}

bool Results::contains(const Results& other) const {
  return !find_job(other, [&](const kernels::JobId& job) { return other.has(job) && !has(job); });
}

bool Results::absorb(const Results& other) {
  if (!same_shape(other) ||
      find_job(other, [&](const kernels::JobId& job) { return other.has(job) && has(job); }))
    return false;
  resize(std::max(replicates(), other.replicates()));
  for (std::size_t p = 0; p < policies.size(); ++p) {
    PolicyResults& own = policies[p];
    const PolicyResults& added = other.policies[p];
    for (std::size_t r = 0; r < added.done.size(); ++r) {
      if (!added.done[r]) continue;
      own.done[r] = true;
      own.outcomes[r] = added.outcomes[r];
    }
    for (std::size_t i = 0; i < own.series.size(); ++i) own.series[i].merge(added.series[i]);
    own.film.insert(added.film.begin(), added.film.end());
  }
  total_seconds += other.total_seconds;
  backend = other.backend;
  hardware = other.hardware;
  if (circumstances.pulses.empty()) circumstances = other.circumstances;
  return true;
}

std::string skipped_pulses_warning(const std::string& policy) {
  return fmt::format(
      "policy \"{}\" gives no dose, because nobody is infected at its pulses, and so all are "
      "skipped. With preventive = true it vaccinates all the same",
      policy);
}

std::vector<Caution> cautions_of(const Results& results) {
  std::vector<Caution> cautions;
  std::uint64_t scaled = 0;
  for (const PolicyResults& policy : results.policies) {
    for (const kernels::Outcome& outcome : policy.outcomes) scaled += outcome.scaled_updates;
    const PulsePlan& plan = results.circumstances.pulses.at(&policy - results.policies.data());
    if (plan.doses_expected && !policy.gave_doses())
      cautions.push_back({"idle " + policy.name, idleness_warning(policy, plan)});
  }
  if (scaled == 0) return cautions;
  cautions.push_back(
      {"scaled",
       fmt::format("in {} of {} cell updates the euler probabilities added up to more than 1 and "
                   "were scaled to 1; a smaller dt or scheme = \"exponential\" avoids that",
                   scaled, results.total_cell_updates())});
  return cautions;
}

std::vector<std::string> add_baselines(const Scenario& scenario, Results& results) {
  std::vector<std::string> warnings;
  const kernels::ParameterSet parameters = outline_parameters(scenario);
  for (std::size_t p = 0; p < results.policies.size(); ++p) {
    try {
      results.policies[p].ode = ode_baseline(scenario, parameters, p);
    } catch (const std::runtime_error& error) {
      warnings.push_back(fmt::format("policy \"{}\" has no ODE to compare with: {}",
                                     scenario.policies[p].name, error.what()));
    }
  }
  return warnings;
}

}  // namespace epigrid::host
