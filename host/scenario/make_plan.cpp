#include "host/scenario/make_plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/scenario/landscape/compile_rates.hpp"
#include "host/scenario/policy/time_above.hpp"

namespace epigrid::host {
namespace {

kernels::u32 as_bits(const std::vector<std::size_t>& members) {
  kernels::u32 bits = 0;
  for (const std::size_t member : members) bits |= 1U << member;
  return bits;
}

kernels::ModelSpec spec_without_transitions(const Scenario& scenario) {
  const analysis::Model& model = *scenario.model;
  const LatticeSettings& lattice = *scenario.lattice;
  return {static_cast<int>(model.compartments.size()),
          as_bits(model.infected),
          {},
          scenario.run->scheme,
          lattice.transmission,
          lattice.long_range,
          scenario.run->dt,
          lattice.has_empty_cells,
          model.stages,
          lattice.group_sizes,
          lattice.jump_share};
}

kernels::ModelTables model_tables(const Scenario& scenario) {
  const analysis::Model& model = *scenario.model;
  kernels::ModelSpec spec = spec_without_transitions(scenario);
  for (std::size_t i = 0; i < model.transitions.size(); ++i) {
    const analysis::Transition& transition = model.transitions[i];
    kernels::TransitionSpec own{
        kernels::kNone,
        transition.to ? static_cast<int>(*transition.to) : kernels::kNone,
        static_cast<int>(i),
        transition.from.empty() ? 0 : as_bits(transition.contact),
        transition.name ? static_cast<int>(*transition.name) : kernels::kNone,
        transition.any_stage,
        !transition.contact.empty() || model.share_read_by(transition.rate)};
    if (transition.from.empty()) spec.transitions.push_back(own);
    for (const std::size_t from : transition.from) {
      own.from = static_cast<int>(from);
      spec.transitions.push_back(own);
    }
  }
  try {
    return kernels::build_tables(spec, scenario.lattice->geometry);
  } catch (const std::length_error& error) {
    const bool of_compartments = scenario.plain_model().compartments.size() / model.group_count() +
                                     (spec.has_empty_cells ? 1 : 0) >
                                 kernels::kMaxCompartments;
    (of_compartments ? scenario.origins.compartments : scenario.origins.transitions.back().table)
        .fail(error.what());
  }
}

kernels::Action action_for(const ActionSettings& settings, const kernels::ModelSpec& spec,
                           double population) {
  if (settings.is_idle()) return {};
  kernels::Action action = settings.numbers;
  if (settings.share) action.doses = std::llround(*settings.share * population);
  action.trigger = settings.trigger.count_among(population);
  action.release = settings.release.count_among(population);
  action.efficacy = kernels::threshold_of(settings.efficacy);
  action.in_doses = settings.unit == kDoseUnit;
  action.from = spec.with_stages(as_bits(settings.from));
  action.offered_to = spec.with_stages(as_bits(settings.offered_to));
  action.around = spec.with_stages(as_bits(settings.around));
  action.watch = spec.with_stages(as_bits(settings.watch));
  action.scaled_flows = as_bits(settings.scaled_flows);
  return action;
}

/// Individuals can move to an `outside` compartment of a count lattice, as the dead do.
void require_outside_fits(const Scenario& scenario) {
  const analysis::Model& model = *scenario.model;
  if (!model.outside.empty() && !(scenario.lattice && scenario.lattice->counts)) {
    scenario.origins.compartments.fail(
        R"("outside" is for `ode` and `analyze` only, since every cell of a lattice is an individual; with lattice.population it leaves those who have moved there out of a cell's head count)");
  }
  for (const std::size_t c : model.outside) {
    if (c == 0 || scenario.initial_shares[c] > 0) {
      (c == 0 ? scenario.origins.compartments : scenario.origins.initial)
          .fail(fmt::format(
              R"({} is "outside", so on a lattice it cannot be the first compartment or have an initial amount; start it with a [[patch]])",
              model.compartments[c]));
    }
    for (std::size_t i = 0; i < model.transitions.size(); ++i) {
      if (!model.transitions[i].contact.empty() &&
          std::ranges::count(model.transitions[i].from, c) != 0)
        scenario.origins.transitions[i].table.fail(fmt::format(
            R"({} is "outside", so on a lattice no contact reaches it)", model.compartments[c]));
    }
  }
}

void add_count_lattice(const Scenario& scenario, kernels::Plan& plan) try {
  kernels::CountSpec spec = scenario.lattice->counts->spec;
  spec.outside = states_of(scenario, scenario.model->outside);
  spec.landscape = scenario.lattice->landscape.tables;
  spec.landscape.cell_rates = compile_rates(scenario).programs;
  std::vector<std::string> labels(scenario.model->transitions.size() +
                                  (scenario.lattice->landscape.movement ? 1 : 0));
  for (std::size_t i = 0; i < labels.size(); ++i)
    labels[i] = origin_of_rate(scenario, i).describe("");
  spec.rate_labels = std::move(labels);
  for (const StratumVariable& variable : scenario.outcome_variables.by_stratum) {
    (variable.is_of_group                                  ? plan.tallies_groups
     : variable.what == StratumVariable::What::kFinalCount ? plan.tallies_final_zones
                                                           : plan.tallies_zones) = true;
  }
  plan.tallies_groups =
      plan.tallies_groups || (scenario.fit && scenario.fit->reads(Stratum::Kind::kGroup, true));
  kernels::add_counts(plan, std::move(spec));
} catch (const std::length_error& error) {
  scenario.lattice->counts->origin.fail(error.what());
}

}  // namespace

kernels::u32 states_of(const Scenario& scenario, const std::vector<std::size_t>& compartments) {
  return spec_without_transitions(scenario).with_stages(as_bits(compartments));
}

void require_lattice_model(const Scenario& scenario) {
  const Origin file{scenario.name, ""};
  if (!scenario.model) file.fail("a lattice run needs a [model] table");
  const analysis::Model& model = *scenario.model;
  if (const auto flow = std::ranges::find_if(model.transitions, &analysis::Transition::is_flow);
      flow != model.transitions.end()) {
    scenario.origins.transitions[flow - model.transitions.begin()].rate.fail(
        R"(a whole flow is for `ode` and `analyze` only; on a lattice, give a "rate" per capita, and "contact" for infection)");
  }
  require_outside_fits(scenario);
  const bool holds_many =
      scenario.lattice && scenario.lattice->counts && scenario.lattice->counts->holds_many;
  for (std::size_t i = 0; i < model.transitions.size() && !holds_many; ++i) {
    const analysis::Transition& transition = model.transitions[i];
    const TransitionOrigin& origin = scenario.origins.transitions[i];
    if (transition.from.empty() || !transition.to) {
      origin.table.fail(
          fmt::format("{} need head counts in the cells, which lattice.population gives; for "
                      "turnover with one individual a cell, "
                      "let the dead move to the compartment of the newborn",
                      transition.to ? "births (no \"from\")" : "deaths (no \"to\")"));
    }
    if (const auto share = model.share_read_by(transition.rate)) {
      origin.rate.fail(
          fmt::format("a compartment (\"{}\") inside a rate is its share of a cell, which needs "
                      "lattice.population; for infection by neighbours, "
                      "use \"contact\"",
                      model.compartments[*share]));
    }
  }
  if (const std::size_t count = scenario.plain_model().compartments.size() / model.group_count();
      count > kernels::kMaxCompartments) {
    scenario.origins.compartments.fail(fmt::format(
        "a lattice can have at most {} compartments, not {}{}", kernels::kMaxCompartments, count,
        model.stages.empty() ? "" : ", counting each stage"));
  }
  if (!scenario.lattice) file.fail("a lattice run needs a [lattice] table with width and height");
  if (!scenario.run) file.fail("a lattice run needs a [run] table with dt and duration");
}

std::uint32_t tallied_actions(const Scenario& scenario) {
  std::size_t max_count = 0;
  const std::size_t timers = scenario.outcome_variables.by_level.size();
  bool needed = timers != 0;
  for (const PolicySettings& policy : scenario.policies) {
    max_count = std::max(max_count, policy.actions.size());
    for (const ActionSettings& action : policy.actions)
      needed = needed || !action.name.empty() || !action.watch.empty() || action.is_import ||
               action.numbers.watches_flows();
  }
  return needed ? max_count + timers : 0;
}

void require_room_for(const Scenario& scenario, double placed) {
  const std::uint64_t room = scenario.lattice->map_counts.front();
  if (placed <= static_cast<double>(room) + 0.5) return;
  scenario.origins.initial.fail(
      fmt::format("these shares need {:.0f} {} of {} to take the place of, and the map has {}",
                  placed, scenario.lattice->counts ? "individuals" : "cells",
                  scenario.model->compartments.front(), room));
}

std::vector<std::uint64_t> apportion(std::span<const double> shares, std::uint64_t total) {
  std::vector<std::uint64_t> counts;
  std::vector<double> remainders;
  for (const double share : shares) {
    const double quota = share * static_cast<double>(total);
    counts.push_back(static_cast<std::uint64_t>(quota));
    // Rounded, so that a tie in decimal is not broken by the error of binary fractions.
    remainders.push_back(std::round((quota - std::floor(quota)) * 1e9));
  }
  std::vector<std::size_t> order(shares.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return remainders[a] > remainders[b]; });
  const std::uint64_t left =
      total - std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
  for (std::uint64_t i = 0; i < left; ++i) ++counts[order.at(i)];
  return counts;
}

kernels::Plan make_plan(const Scenario& scenario) {
  require_lattice_model(scenario);
  kernels::Plan plan;
  plan.geometry = scenario.lattice->geometry;
  plan.model = model_tables(scenario);
  plan.patches = scenario.lattice->patches;
  plan.schedule = scenario.run->schedule;
  plan.seed = scenario.run->seed;
  plan.tallied_actions = tallied_actions(scenario);
  for (const PolicySettings& policy : scenario.policies) {
    for (const ActionSettings& action : policy.actions) {
      plan.tallies_queues = plan.tallies_queues || action.numbers.queue;
      plan.history_length = std::max(plan.history_length, action.numbers.history_length());
    }
  }
  plan.tallies_compartments = scenario.outcome_variables.need_compartments;
  if (plan.geometry.words() > kernels::kMaxWords) {
    const double gibibytes = 0x1p-30 * static_cast<double>(plan.geometry.words()) *
                             sizeof(kernels::u32) * 2 * plan.model.plane_count;
    scenario.lattice->size_origin.fail(
        fmt::format("a {} x {} lattice is too big: it would take {:.0f} GiB of memory, and the "
                    "limit on any machine is {:.3g} cells",
                    plan.geometry.width, plan.geometry.height, gibibytes,
                    static_cast<double>(kernels::kMaxWords) * kernels::kWordBits));
  }
  plan.map = scenario.lattice->map;
  // Later stages may take more planes.
  if (!plan.map.words.empty())
    plan.map.words.resize(plan.geometry.words() * plan.model.plane_count);
  plan.group_map = scenario.lattice->group_map;
  plan.contact_weights = scenario.model->groups.contact_weights;
  if (plan.model.jump_planes != 0) plan.jumps = scenario.lattice->jumps;
  if (const std::optional<MovementSettings>& movement = scenario.lattice->landscape.movement) {
    plan.movement = {
        movement->exchanges ? kernels::MovementKind::kExchange : kernels::MovementKind::kRandomWalk,
        static_cast<int>(scenario.model->transitions.size()),
        states_of(scenario, movement->compartments), movement->walls};
  }
  if (scenario.lattice->counts) add_count_lattice(scenario, plan);
  return plan;
}

kernels::ParameterSet outline_parameters(const Scenario& scenario) {
  kernels::ParameterSet set;
  const std::uint64_t population = scenario.lattice->population();
  const std::vector<std::uint64_t> counts = apportion(scenario.initial_shares, population);
  std::copy(counts.begin(), counts.end(), set.initial_counts.begin());
  require_room_for(scenario, static_cast<double>(population - counts.front()));
  const kernels::ModelSpec spec = spec_without_transitions(scenario);
  for (const PolicySettings& policy : scenario.policies) {
    kernels::Policy& actions = set.policies.emplace_back();
    for (const ActionSettings& action : policy.actions) {
      actions.push_back(action_for(action, spec, static_cast<double>(population)));
      if (action.schedule) set.schedules.push_back(action.schedule);
    }
    for (const TimeAbove& call : scenario.outcome_variables.by_level)
      actions.push_back(timer_for(call, spec.with_stages(1U << call.compartment), scenario));
  }
  return set;
}

}  // namespace epigrid::host
