#include "host/scenario/pairs.hpp"

#include <fmt/format.h>

#include <utility>

#include "analysis/mean_field/steady_state.hpp"
#include "host/scenario/make_plan.hpp"

namespace epigrid::host {
namespace {

double share_of_triangles(const kernels::Geometry& geometry) {
  const auto is_near = [&](int dx, int dy) {
    return std::abs(dy) <= geometry.radius && std::abs(dx) <= geometry.reach(dy) &&
           (dx != 0 || dy != 0);
  };
  std::vector<std::pair<int, int>> offsets;
  for (int dy = -geometry.radius; dy <= geometry.radius; ++dy) {
    for (int dx = -geometry.radius; dx <= geometry.radius; ++dx) {
      if (is_near(dx, dy)) offsets.emplace_back(dx, dy);
    }
  }
  double touching = 0;
  for (const auto& [x, y] : offsets) {
    for (const auto& [other_x, other_y] : offsets)
      touching += is_near(x - other_x, y - other_y) ? 1 : 0;
  }
  return touching / static_cast<double>(offsets.size() * (offsets.size() - 1));
}

}  // namespace

bool spreads_locally(const Scenario& scenario) {
  return scenario.lattice && !scenario.lattice->counts && !scenario.lattice->landscape.movement &&
         scenario.lattice->transmission == kernels::Transmission::kLocal &&
         scenario.lattice->long_range < 1 && !scenario.model->in_amounts;
}

std::string why_pairs_do_not_apply(const Scenario& scenario, const PolicySettings& policy) {
  try {
    require_lattice_model(scenario);
  } catch (const InputError& error) {
    return fmt::format(
        "the pair approximation describes a lattice, and this model cannot run on one: {}",
        error.what());
  }
  const LatticeSettings& lattice = *scenario.lattice;
  if (lattice.counts) {
    return fmt::format(
        "the pair approximation describes neighbouring cells of one individual each, and {} makes "
        "this a lattice of head counts",
        lattice.counts->origin.key);
  }
  if (lattice.landscape.movement)
    return "the pair approximation assumes fixed neighbours, and lattice.movement changes them";
  if (lattice.transmission != kernels::Transmission::kLocal) {
    return fmt::format(
        "the pair approximation describes infection between neighbours, and {} ties it to the "
        "whole lattice's prevalence; add --set lattice.transmission=local",
        lattice.rule_in_words());
  }
  if (lattice.jump_share > 0) {
    return "the pair approximation has only local and global contacts, and cannot represent a "
           "dispersal kernel; set lattice.jumps.share = 0, and give far jumps as "
           "lattice.long_range";
  }
  const std::size_t states =
      scenario.plain_model().compartments.size() + (lattice.has_empty_cells ? 1 : 0);
  if (states > analysis::kMaxPairStates) {
    return fmt::format(
        "the pair approximation can have {} states, counting each stage in each group and empty "
        "cells, not {}",
        analysis::kMaxPairStates, states);
  }
  for (const ActionSettings& action : policy.actions) {
    if (action.numbers.once || action.numbers.watches_flows()) {
      return fmt::format(
          R"(the pair approximation keeps no record of past doses or flows, which the policy "{}" needs for "{}"; choose another policy)",
          policy.name, action.numbers.once ? "once" : "window");
    }
    if (action.has_pulses() && action.strategy != "random") {
      return fmt::format(
          R"(the pair approximation has no positions, so it cannot target cells as "{}" does in the policy "{}"; choose a policy whose pulses are "random")",
          action.strategy, policy.name);
    }
  }
  return "";
}

std::string why_pairs_misread_map(const Scenario& scenario) {
  return scenario.lattice->has_grid && scenario.lattice->has_empty_cells
             ? "it would treat the map's empty cells as if they were scattered at random"
             : "";
}

analysis::Neighbours neighbours_of(const Scenario& scenario, bool with_triangles) {
  const LatticeSettings& lattice = *scenario.lattice;
  return {lattice.geometry.neighbours(), lattice.long_range,
          !lattice.has_grid ? lattice.density
                            : static_cast<double>(lattice.population()) /
                                  static_cast<double>(lattice.geometry.cells()),
          with_triangles ? share_of_triangles(lattice.geometry) : 0};
}

analysis::Shares background_of(const Scenario& scenario) {
  analysis::Shares shares = scenario.initial_shares;
  std::size_t first = 0;
  while (first + 1 < shares.size() && scenario.model->is_infected(first)) ++first;
  for (const std::size_t c : scenario.model->infected) shares[first] += std::exchange(shares[c], 0);
  if (scenario.expansion) shares = scenario.expansion->spread(shares);
  const analysis::MeanField field(scenario.plain_model(), scenario.run->dt,
                                  analysis::Clock::kStopped);
  if (std::ranges::all_of(field.amounts(shares), [](double flow) { return flow == 0; }))
    return shares;
  const std::optional<analysis::State> rest = analysis::integrate_to_steady_state(field, shares);
  return rest ? rest->shares : shares;
}

}  // namespace epigrid::host
