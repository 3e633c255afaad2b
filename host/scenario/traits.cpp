#include "host/scenario/traits.hpp"

#include <algorithm>

#include "analysis/model/arithmetic.hpp"
#include "host/scenario/forecast/forecast_start.hpp"
#include "host/scenario/make_plan.hpp"
#include "host/scenario/mean_field.hpp"
#include "host/scenario/rates.hpp"

namespace epigrid::host {

bool is_planned(const kernels::Action& action) {
  if (action.scaled_flows != 0) return action.start < action.stop;
  return action.doses > 0 && action.stockpile > 0 && action.start <= action.stop;
}

namespace {

/// Returns whether a rate reads the state, and is 0 in one with all compartments but the infected.
bool needs_infection(const Scenario& scenario, const analysis::Expression& rate) {
  const analysis::Model& model = *scenario.model;
  if (!model.share_read_by(rate)) return false;
  std::vector<double> values = model.exact_variables(0, scenario.run->dt);
  for (std::size_t c = 0; c < model.compartments.size(); ++c) {
    values[analysis::kFirstShareVariable + c] =
        model.is_infected(c) ? 0 : 1 / static_cast<double>(model.compartments.size());
  }
  model.parameters.update<analysis::ExactArithmetic>(values, model.parameters.varying());
  return rate.evaluate<analysis::ExactArithmetic>(values) == 0;
}

/// The first step at which a transition can infect when nobody is infected, or kNever.
std::uint32_t first_import_by_rate(const Scenario& scenario, const kernels::RateTable& rates) {
  const analysis::Model& model = *scenario.model;
  const auto is_well = [&](std::size_t c) { return !model.is_infected(c); };
  const std::uint32_t rows = rates.varies() ? scenario.run->schedule.steps : 1;
  std::uint32_t first = kernels::kNever;
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    const analysis::Transition& one = model.transitions[i];
    if (!one.to || is_well(*one.to) ||
        (!one.from.empty() && std::ranges::none_of(one.from, is_well)) ||
        needs_infection(scenario, one.rate) ||
        (!one.contact.empty() && std::ranges::none_of(one.contact, is_well)))
      continue;
    for (std::uint32_t step = 0; step < std::min(rows, first); ++step) {
      if (std::ranges::max(
              std::span(rates.at(step) + i * model.group_count(), model.group_count())) > 0)
        first = step;
    }
  }
  return first;
}

bool imports_only_early(const Scenario& scenario) {
  return std::ranges::all_of(scenario.policies, [&](const PolicySettings& policy) {
    return std::ranges::all_of(policy.actions, [&](const ActionSettings& action) {
      const std::uint32_t last = std::min(action.numbers.stop, scenario.run->schedule.steps);
      // A run that waits for the last import, and then ends at extinction, has no time free to
      // give.
      if (action.is_import && scenario.run->schedule.stop_at_extinction) return true;
      return !action.imports(*scenario.model) || last <= scenario.run->schedule.steps / 2 ||
             last < std::uint64_t{action.numbers.start} + action.numbers.every;
    });
  });
}

}  // namespace

std::uint32_t first_import(const Scenario& scenario, const kernels::ParameterSet& parameters) {
  std::uint32_t first = first_import_by_rate(scenario, parameters.rates);
  for (std::size_t p = 0; p < parameters.policies.size(); ++p) {
    for (std::size_t a = 0; a < scenario.policies[p].actions.size(); ++a) {
      const kernels::Action& action = parameters.policies[p][a];
      if (action.doses > 0 && action.start <= action.stop &&
          scenario.policies[p].actions[a].imports(*scenario.model))
        first = std::min(first, action.start);
    }
  }
  return first;
}

bool has_only_introductions(const Scenario& scenario) {
  const bool has_any = std::ranges::any_of(scenario.policies, [&](const PolicySettings& policy) {
    return std::ranges::any_of(policy.actions, [&](const ActionSettings& action) {
      return action.imports(*scenario.model);
    });
  });
  return has_any && traits_of(scenario).has_introductions;
}

bool can_return_after_imports(const Scenario& scenario, const kernels::ParameterSet& parameters) {
  const auto imports = [&](const ActionSettings& action) {
    return action.imports(*scenario.model);
  };
  return first_import_by_rate(scenario, parameters.rates) != kernels::kNever ||
         std::ranges::any_of(scenario.policies, [&](const PolicySettings& policy) {
           return std::ranges::any_of(policy.own_actions(), imports);
         });
}

bool starts_infected(const Scenario& scenario, const kernels::ParameterSet& parameters) {
  const auto has_infected = [&](const analysis::Shares& state) {
    return std::ranges::any_of(scenario.model->infected,
                               [&](std::size_t c) { return state[c] > 0; });
  };
  if (scenario.forecast)
    return has_infected(scenario.by_compartment(scenario.forecast->mean_state));
  const auto population = static_cast<double>(scenario.lattice->population());
  analysis::Shares shares(scenario.initial_shares.size());
  for (std::size_t c = 0; c < shares.size(); ++c)
    shares[c] = static_cast<double>(parameters.initial_counts[c]) / population;
  // Counting under the patches can take long, and those that are placed seldom all lie there.
  return (has_infected(shares) && !scenario.model->is_infected(0)) ||
         has_infected(mean_initial_shares(scenario, shares));
}

ScenarioTraits traits_of(const Scenario& scenario, const kernels::ParameterSet& parameters) {
  const std::uint32_t import = first_import(scenario, parameters);
  ScenarioTraits found{import != kernels::kNever, scenario.run->schedule.stop_at_extinction};
  found.has_introductions = found.imports && imports_only_early(scenario) &&
                            first_import_by_rate(scenario, parameters.rates) == kernels::kNever;
  found.imports = found.imports && !found.has_introductions;
  std::optional<bool> infected_at_start;
  const auto finds_infected = [&](std::uint32_t step) {
    if (step > import) return true;
    if (!infected_at_start) infected_at_start = starts_infected(scenario, parameters);
    return *infected_at_start;
  };
  for (std::size_t p = 0; p < parameters.policies.size(); ++p) {
    const kernels::Policy& policy = parameters.policies[p];
    PolicyTraits& own = found.policies.emplace_back();
    own.is_simple = !kernels::needs_tallies(policy);
    const PolicySettings& given = scenario.policies[p];
    for (std::size_t a = given.import_count(); a < given.actions.size(); ++a) {
      const kernels::Action& action = policy[a];
      own.preventive = action.preventive;
      own.trigger = action.trigger;
      if (!is_planned(action)) continue;
      own.last_step = action.stop - (action.stop - action.start) % action.every;
      const bool gives_doses = action.in_doses && action.scaled_flows == 0;
      const ActionSettings& settings = given.actions[a];
      own.only_doses = own.only_doses && (gives_doses || settings.imports(*scenario.model));
      if (!own.is_simple && !settings.name.empty()) {
        own.expected_measures.push_back(scenario.measures.index_of(settings.column()));
      } else if (action.preventive || finds_infected(own.last_step)) {
        own.doses_expected = true;
      }
    }
  }
  return found;
}

ScenarioTraits traits_of(const Scenario& scenario) {
  kernels::ParameterSet parameters = outline_parameters(scenario);
  parameters.rates = tabulate_rates(scenario);
  return traits_of(scenario, parameters);
}

}  // namespace epigrid::host
