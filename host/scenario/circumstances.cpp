#include "host/scenario/circumstances.hpp"

#include <algorithm>

#include "host/scenario/make_plan.hpp"
#include "host/scenario/mean_field.hpp"
#include "host/scenario/rates.hpp"

namespace epigrid::host {

std::uint32_t first_import(const Scenario& scenario, const kernels::ParameterSet& parameters) {
  const analysis::Model& model = *scenario.model;
  const auto is_well = [&](std::size_t c) { return !model.is_infected(c); };
  const std::uint32_t rows = parameters.rates.varies() ? scenario.run->schedule.steps : 1;
  std::uint32_t first = kernels::kNever;
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    const analysis::Transition& one = model.transitions[i];
    if (is_well(*one.to) || std::ranges::none_of(one.from, is_well) ||
        (!one.contact.empty() && std::ranges::none_of(one.contact, is_well)))
      continue;
    for (std::uint32_t step = 0; step < std::min(rows, first); ++step) {
      if (parameters.rates.at(step)[i] > 0) first = step;
    }
  }
  for (const kernels::Policy& policy : parameters.policies) {
    if (policy.preventive && policy.doses > 0 && policy.start <= policy.stop &&
        is_well(policy.from) && !is_well(policy.to))
      first = std::min(first, policy.start);
  }
  return first;
}

bool starts_infected(const Scenario& scenario, const kernels::ParameterSet& parameters) {
  const auto population = static_cast<double>(scenario.lattice->population());
  analysis::Shares shares(scenario.initial_shares.size());
  for (std::size_t c = 0; c < shares.size(); ++c)
    shares[c] = static_cast<double>(parameters.initial_counts[c]) / population;
  const auto has_infected = [&](const analysis::Shares& state) {
    return std::ranges::any_of(scenario.model->infected,
                               [&](std::size_t c) { return state[c] > 0; });
  };
  // Counting under the patches can take long, and those that are placed seldom all lie there.
  return (has_infected(shares) && !scenario.model->is_infected(0)) ||
         has_infected(mean_initial_shares(scenario, shares));
}

Circumstances circumstances_of(const Scenario& scenario, const kernels::ParameterSet& parameters) {
  const std::uint32_t import = first_import(scenario, parameters);
  Circumstances found{import != kernels::kNever, scenario.run->schedule.stop_at_extinction};
  for (const kernels::Policy& policy : parameters.policies) {
    const bool planned = policy.doses > 0 && policy.stockpile > 0 && policy.start <= policy.stop;
    const std::uint32_t last =
        planned ? policy.stop - (policy.stop - policy.start) % policy.every : 0;
    found.pulses.push_back(
        {planned && (policy.preventive || last > import || starts_infected(scenario, parameters)),
         policy.preventive, last, policy.trigger});
  }
  return found;
}

Circumstances circumstances_of(const Scenario& scenario) {
  kernels::ParameterSet parameters = outline_parameters(scenario);
  parameters.rates = tabulate_rates(scenario);
  return circumstances_of(scenario, parameters);
}

}  // namespace epigrid::host
