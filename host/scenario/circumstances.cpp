#include "host/scenario/circumstances.hpp"

#include <algorithm>

#include "host/scenario/make_plan.hpp"
#include "host/scenario/mean_field.hpp"
#include "host/scenario/rates.hpp"

namespace epigrid::host {

bool is_planned(const kernels::Action& action) {
  if (action.scaled_flows != 0) return action.start < action.stop;
  return action.doses > 0 && action.stockpile > 0 && action.start <= action.stop;
}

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
      if (std::ranges::max(std::span(parameters.rates.at(step) + i * model.group_count(),
                                     model.group_count())) > 0)
        first = step;
    }
  }
  for (std::size_t p = 0; p < parameters.policies.size(); ++p) {
    for (std::size_t a = 0; a < parameters.policies[p].size(); ++a) {
      const kernels::Action& action = parameters.policies[p][a];
      if (action.preventive && action.doses > 0 && action.start <= action.stop &&
          std::ranges::any_of(scenario.policies[p].actions[a].from, is_well) && !is_well(action.to))
        first = std::min(first, action.start);
    }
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
  std::optional<bool> infected_at_start;
  const auto finds_infected = [&](std::uint32_t step) {
    if (step > import) return true;
    if (!infected_at_start) infected_at_start = starts_infected(scenario, parameters);
    return *infected_at_start;
  };
  for (std::size_t p = 0; p < parameters.policies.size(); ++p) {
    const kernels::Policy& policy = parameters.policies[p];
    PulsePlan& plan = found.pulses.emplace_back();
    plan.is_simple = !kernels::needs_tallies(policy);
    for (std::size_t a = 0; a < policy.size(); ++a) {
      const kernels::Action& action = policy[a];
      plan.preventive = action.preventive;
      plan.trigger = action.trigger;
      if (!is_planned(action)) continue;
      plan.last_step = action.stop - (action.stop - action.start) % action.every;
      const bool gives_doses = action.in_doses && action.scaled_flows == 0;
      plan.only_doses = plan.only_doses && gives_doses;
      const ActionSettings& settings = scenario.policies[p].actions[a];
      if (!plan.is_simple && !settings.name.empty()) {
        plan.expected_measures.push_back(scenario.measures.place_of(settings.column()));
      } else if (action.preventive || finds_infected(plan.last_step)) {
        plan.doses_expected = true;
      }
    }
  }
  return found;
}

Circumstances circumstances_of(const Scenario& scenario) {
  kernels::ParameterSet parameters = outline_parameters(scenario);
  parameters.rates = tabulate_rates(scenario);
  return circumstances_of(scenario, parameters);
}

}  // namespace epigrid::host
