#include "host/scenario/policy/ode_actions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "host/io/text/text_table.hpp"
#include "host/scenario/mean_field.hpp"

namespace epigrid::host {
namespace {

using kernels::Strategies;

bool gives_all(const ActionSettings& settings) {
  return settings.numbers.doses == kernels::kAllDoses;
}

const analysis::Compartments& or_infected(const analysis::Compartments& listed,
                                          const Scenario& scenario) {
  return listed.empty() ? scenario.model->infected : listed;
}

/// Given at random, "all" would go to the whole population, however few cases there are.
analysis::Reach reach_without_space(const Scenario& scenario, const ActionSettings& settings) {
  const kernels::Action& numbers = settings.numbers;
  if (!numbers.scales_ring) {
    if (!gives_all(settings) || Strategies::splits_doses(numbers)) return {settings.area_share};
    if (!Strategies::has_ring(numbers)) return {settings.area_share / numbers.regions()};
  }
  double ring = 0;
  double hole = 0;
  const auto radius = static_cast<int>(numbers.radius);
  for (int dy = -radius; dy <= radius && numbers.round.is_used(); ++dy) {
    for (int dx = -radius; dx <= radius; ++dx) {
      const double squared = numbers.round.squared(dx, dy);
      if (squared > 0 && squared <= numbers.round.outer_squared)
        ++(squared < numbers.round.inner_squared ? hole : ring);
    }
  }
  if (!numbers.round.is_used()) {
    const auto neighbours = [](double distance) { return 4 * distance * (distance + 1); };
    hole = neighbours(std::max(numbers.inner_radius, 1U) - 1);
    ring = neighbours(numbers.radius) - hole;
  }
  // The others in one's own cell are in the hole if there is one, and else in the ring.
  const double heads =
      scenario.lattice && scenario.lattice->counts ? scenario.lattice->counts->mean_heads : 1;
  const bool has_hole = numbers.inner_radius > 0 || numbers.round.inner_squared > 0;
  return {settings.area_share, or_infected(settings.around, scenario),
          ring * heads + (has_hole ? 0 : heads - 1), hole * heads + (has_hole ? heads - 1 : 0),
          has_hole};
}

std::string targeting_in_ode(const Scenario& scenario, const ActionSettings& settings) {
  std::vector<std::string> targets;
  for (const std::size_t c : or_infected(settings.around, scenario))
    targets.push_back(scenario.model->compartments[c]);
  if (settings.numbers.scales_ring) {
    return fmt::format(
        "scales the rates of those who would be in its rings if {} lay at random, so it misses "
        "that "
        "infection happens near cases",
        join_names(targets));
  }
  if (!gives_all(settings) || Strategies::splits_doses(settings.numbers)) {
    return fmt::format("cannot aim at {}, so its {} go at random to anyone who is eligible",
                       join_names(targets), settings.unit);
  }
  if (Strategies::has_ring(settings.numbers))
    return fmt::format("reaches those who would be in its rings if {} lay at random",
                       join_names(targets));
  return fmt::format("has no hotspot, and reaches one in {} of the eligible",
                     settings.numbers.regions());
}

analysis::Action on_plain_model(const analysis::Expansion& expansion, analysis::Action action,
                                const kernels::Action& numbers) {
  action.from = expansion.stages_of(action.from, numbers.groups);
  action.offered_to = expansion.stages_of(action.offered_to, numbers.groups);
  action.watch = expansion.stages_of(action.watch);
  action.reach.targets = expansion.stages_of(action.reach.targets);
  for (const std::size_t from : action.from)
    action.destinations.push_back(
        expansion.first_stage(action.to, expansion.compartments[from].group));
  const std::vector<std::size_t> scaled = std::exchange(action.scaled_transitions, {});
  for (std::size_t i = 0; i < expansion.transitions.size(); ++i) {
    const auto [given, group] = expansion.transitions[i];
    if (std::ranges::count(scaled, given) != 0 && numbers.concerns(static_cast<int>(group)))
      action.scaled_transitions.push_back(i);
  }
  return action;
}

analysis::Action on_given_model(const Scenario& scenario, const ActionSettings& settings) {
  const analysis::Model& model = *scenario.model;
  const kernels::Action& numbers = settings.numbers;
  const auto level_of = [&](const TriggerLevel& level) {
    return level.is_count ? level.value / head_count(scenario) : level.value;
  };
  analysis::Action action{.start = numbers.start,
                          .every = numbers.every,
                          .stop = numbers.stop,
                          .trigger = level_of(settings.trigger),
                          .watch = settings.watch,
                          .trigger_is_count = settings.trigger.is_count,
                          .release_is_count = settings.release.is_count,
                          .window = numbers.window,
                          .lag = numbers.lag};
  if (numbers.watches_infections) action.watched_flows.push_back(0);
  for (std::size_t flow = 0; flow < model.flow_names.size(); ++flow) {
    if (kernels::has_bit(numbers.watched_flows, static_cast<int>(flow)))
      action.watched_flows.push_back(1 + flow);
  }
  if (action.watch.empty() && (settings.is_scaling() || settings.trigger.is_count)) {
    std::ranges::copy_if(model.infected, std::back_inserter(action.watch),
                         [&](std::size_t c) { return model.is_person(c); });
  }
  if (settings.is_scaling()) {
    for (std::size_t i = 0; i < model.transitions.size(); ++i) {
      if (std::ranges::count(settings.scaled_flows, model.transitions[i].name) != 0)
        action.scaled_transitions.push_back(i);
    }
    if (numbers.scales_ring) action.reach = reach_without_space(scenario, settings);
    action.factor = settings.area_share == 1 || numbers.scales_ring
                        ? numbers.factor
                        : std::lerp(1.0, numbers.factor, settings.area_share);
    action.release = level_of(settings.release);
    action.in_doses = false;
    return action;
  }
  const bool limited = numbers.stockpile != kernels::Action().stockpile;
  if (((!settings.share && !gives_all(settings)) || limited) && !scenario.lattice &&
      !model.in_amounts) {
    settings.origin.fail(
        settings.is_import
            ? "without a [lattice] there are no individuals to import; give a transition a rate of "
              "import"
            : R"(without a [lattice] there is no population to give doses to; use "share" and no "stockpile")");
  }
  const double population = head_count(scenario);
  action.from = settings.from;
  action.offered_to = settings.offered_to;
  action.to = numbers.to;
  action.size = gives_all(settings)
                    ? HUGE_VAL
                    : settings.share.value_or(static_cast<double>(numbers.doses) / population);
  for (const std::uint64_t doses : std::span(numbers.schedule, numbers.schedule_length()))
    action.sizes.push_back(static_cast<double>(doses) / population);
  action.fixed_doses = !settings.share;
  action.efficacy = settings.efficacy;
  if (limited) action.stockpile = static_cast<double>(numbers.stockpile) / population;
  action.preventive = numbers.preventive;
  action.in_doses = settings.unit == kDoseUnit;
  action.reach = reach_without_space(scenario, settings);
  return action;
}

bool aims_at_cases(const ActionSettings& action) {
  return Strategies::has_ring(action.numbers) || Strategies::has_regions(action.numbers) ||
         action.numbers.scales_ring;
}

}  // namespace

bool aims_in_space(const PolicySettings& policy) {
  return std::ranges::any_of(policy.own_actions(), [](const ActionSettings& action) {
    return !action.is_idle() &&
           (aims_at_cases(action) || action.numbers.area != kernels::kEverywhere);
  });
}

analysis::Action ode_action(const Scenario& scenario, const ActionSettings& settings) {
  if (settings.is_idle()) return {};
  analysis::Action action = on_given_model(scenario, settings);
  return scenario.expansion
             ? on_plain_model(*scenario.expansion, std::move(action), settings.numbers)
             : action;
}

std::string note_on_means(const Scenario& scenario) {
  const analysis::Model& model = *scenario.model;
  const std::vector<double> values = model.exact_variables(0, scenario.run ? scenario.run->dt : 1);
  std::vector<std::size_t> parameters = model.mapped;
  if (model.cell_heads()) parameters.push_back(*model.cell_heads());
  std::vector<std::string> means;
  for (const std::size_t p : parameters) {
    const std::size_t v = model.parameters.first_variable() + p;
    means.push_back(
        fmt::format("{} = {:.4g}{}", model.parameters.variable_names()[v], values[v],
                    model.varies_in_time(model.parameters.definition(p)) ? " at first" : ""));
  }
  if (means.empty()) return "";
  return fmt::format(
      "The ODE and R0 use means over the starting individuals: {}.{}", join_names(means),
      model.cell_heads() && scenario.in_heads ? " From there, N follows the population." : "");
}

std::vector<std::string> ode_notes(const Scenario& scenario, const PolicySettings& policy) {
  std::vector<std::string> notes;
  if (std::string note = note_on_means(scenario); !note.empty()) notes.push_back(std::move(note));
  for (const ActionSettings& action : policy.actions) {
    if (action.numbers.area != kernels::kEverywhere && action.is_import) {
      notes.emplace_back(
          "The ODE is not spatial, so imports arrive anywhere, and not in their area.");
    } else if (action.numbers.area != kernels::kEverywhere && !action.is_idle()) {
      notes.push_back(fmt::format(
          "The ODE is not spatial, so it applies “{}” to {:.3g} % of the population, which is the "
          "area's share at the start.{}",
          action.name.empty() ? policy.name : action.name, 100 * action.area_share,
          action.has_pulses() && action.numbers.stop != action.numbers.start
              ? " It picks them again for each pulse, and so can reach far more than live there."
              : ""));
    }
    if (!aims_at_cases(action) || (action.name.empty() && action.around.empty() &&
                                   !gives_all(action) && !action.numbers.queue))
      continue;
    notes.push_back(fmt::format(
        "In the ODE, “{}” {}{}.{}", action.name.empty() ? policy.name : action.name,
        targeting_in_ode(scenario, action), action.numbers.delay > 0 ? ", with no delay" : "",
        action.numbers.queue ? " It has no queue, so nobody waits." : ""));
  }
  return notes;
}

std::vector<std::string> ode_notes(const Scenario& scenario) {
  std::vector<std::string> notes;
  for (const PolicySettings& policy : scenario.policies) {
    for (std::string& note : ode_notes(scenario, policy)) {
      if (std::ranges::count(notes, note) == 0) notes.push_back(std::move(note));
    }
  }
  return notes;
}

}  // namespace epigrid::host
