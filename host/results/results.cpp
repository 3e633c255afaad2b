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

}  // namespace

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
  return true;
}

std::string scaling_warning(const Results& results) {
  std::uint64_t scaled = 0;
  for (const PolicyResults& policy : results.policies) {
    for (const kernels::Outcome& outcome : policy.outcomes) scaled += outcome.scaled_updates;
  }
  if (scaled == 0) return "";
  return fmt::format(
      "in {} of {} cell updates the euler probabilities added up to more than 1 and were scaled to "
      "1; a smaller dt or "
      "scheme = \"exponential\" avoids that",
      scaled, results.total_cell_updates());
}

void add_baselines(const Scenario& scenario, Results& results) {
  if (const std::string warning = scaling_warning(results); !warning.empty())
    results.warnings.push_back(warning);
  const kernels::ParameterSet parameters = outline_parameters(scenario);
  for (std::size_t p = 0; p < results.policies.size(); ++p) {
    try {
      results.policies[p].ode = ode_baseline(scenario, parameters, p);
    } catch (const std::runtime_error& error) {
      results.warnings.push_back(fmt::format("policy \"{}\" has no ODE to compare with: {}",
                                             scenario.policies[p].name, error.what()));
    }
  }
}

}  // namespace epigrid::host
