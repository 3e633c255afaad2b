#include "host/ensemble/checks/pre_run_checks.hpp"

#include <fmt/format.h>

#include <cmath>

#include "host/ensemble/checks/diagnostic_tally.hpp"
#include "host/ensemble/checks/policy_checks.hpp"
#include "host/ensemble/checks/post_run_checks.hpp"
#include "host/ensemble/checks/spatial_r0.hpp"
#include "host/ensemble/checks/time_step_error.hpp"
#include "host/io/text/text_table.hpp"
#include "host/scenario/mean_field.hpp"
#include "host/scenario/pairs.hpp"

namespace epigrid::host {
namespace {

void warn_of_start(const Scenario& scenario, const Point& point, Diagnostics& warnings) {
  const LatticeSettings& lattice = *scenario.lattice;
  for (const std::size_t number : lattice.empty_patches) {
    warnings.push_back(warning(
        "empty_patch",
        fmt::format("nobody lives under [[patch]] number {}: its cells are empty, so it places no "
                    "one. Give it nearest = true for the inhabitant nearest to x and y",
                    number),
        std::to_string(number)));
  }
  // The share of the first compartment that is left when the others have been placed.
  const double left =
      1 - (1 - scenario.initial_shares.front()) * static_cast<double>(lattice.population()) /
              static_cast<double>(std::max<std::uint64_t>(lattice.map_counts.front(), 1));
  for (const auto& [number, demand] : lattice.patch_demands) {
    if (demand <= 1 && demand <= 1.1 * left) continue;
    warnings.push_back(warning(
        "patch_count_too_large",
        fmt::format("the count of [[patch]] number {} is more than any of its cells holds{}, so it "
                    "places fewer. Lower it, or move the patch to a fuller cell",
                    number,
                    demand > 1 ? "" : " on average in " + scenario.model->compartments.front()),
        std::to_string(number)));
  }
  for (std::size_t c = 1; c < scenario.initial_shares.size(); ++c) {
    if (scenario.initial_shares[c] == 0 || point.parameters.initial_counts[c] > 0) continue;
    const std::string& name = scenario.model->compartments[c];
    warnings.push_back(warning(
        "initial_rounds_to_zero",
        fmt::format("[initial] {0} = {1:.6g} rounds to nobody among {2}. For an exact number, "
                    "write {0} = {{ count = 1 }}",
                    name, scenario.initial_shares[c],
                    pluralize(static_cast<double>(lattice.population()), "inhabitant")),
        name));
  }
  const bool imports = point.traits.can_arise_anew();
  if (!imports && !starts_infected(scenario, point.parameters)) {
    if (warnings.empty()) {
      warnings.push_back(warning("no_initial_infection",
                                 "nobody is infected at the start; see [initial] and [[patch]]"));
    } else {
      warnings.front().message.insert(0, "nobody is infected at the start, because ");
    }
  }
  if (imports && point.traits.ends_when_free &&
      can_return_after_imports(scenario, point.parameters)) {
    warnings.push_back(warning(
        "until_with_imports",
        R"(until = "extinction" ends a replicate when it is first free of infection, though that can come back here; leave it out)"));
  }
}

void warn_of_scatter(const LatticeSettings& lattice, Diagnostics& warnings) {
  if (lattice.counts && lattice.counts->spec.own_cell == 1 && lattice.long_range == 0 &&
      !lattice.landscape.movement && !lattice.patches.empty() && lattice.geometry.cells() > 1) {
    warnings.push_back(warning("cells_isolated",
                               "with lattice.own_cell = 1, infection never leaves the cells in "
                               "which it starts, not even by jumps; lower it"));
  }
  if (!lattice.largest_cluster) return;
  warnings.push_back(warning(
      "sparse_map",
      fmt::format(
          "the inhabitants are too sparse for local spread to cross the map: from neighbour to "
          "neighbour, one case can reach at most {} of the {}. If the grid has head counts, give "
          "it "
          "as lattice.population. Otherwise fill more cells, with a lower "
          "lattice.full_at or a higher density, or raise lattice.radius or lattice.long_range",
          format_fixed(static_cast<double>(*lattice.largest_cluster)),
          format_fixed(static_cast<double>(lattice.population())))));
}

/// Returns the share of empty cells near the first patch of infection, or that of the whole map if
/// it is lower.
double vacancy_around_first_cases(const Scenario& scenario) {
  const LatticeSettings& lattice = *scenario.lattice;
  const auto patch = std::ranges::find_if(lattice.patches, [&](const kernels::Patch& one) {
    return scenario.model->is_infected(one.compartment);
  });
  if (patch == lattice.patches.end() || !lattice.has_empty_cells) return lattice.chance_of_vacancy;
  constexpr std::uint32_t kMargin = 6;
  const auto [x, y, width, height] = patch->area;
  kernels::Rectangle area{x - std::min(x, kMargin), y - std::min(y, kMargin)};
  area.width = std::min(x + width + kMargin, lattice.geometry.width) - area.x;
  area.height = std::min(y + height + kMargin, lattice.geometry.height) - area.y;
  const double empty =
      1.0 * area.width * area.height - static_cast<double>(lattice.inhabitants_in(area));
  return std::min(empty / area.width / area.height, lattice.chance_of_vacancy);
}

/// Returns the odds that the chains from all `cases` first cases die out, if each case has
/// `neighbours` neighbours and no loops join them.
double odds_of_fading(const Scenario& scenario, double cases, double neighbours) {
  const std::optional<SpatialR0> r0 = spatial_r0(scenario);
  if (!r0) return HUGE_VAL;
  const double local = (1 - scenario.lattice->long_range) * (1 - scenario.lattice->jump_share);
  const double offspring =
      (neighbours - 1) * local * r0->spatial / (local * r0->spatial + neighbours) +
      (1 - local) * r0->spatial;
  return offspring > 1 ? 1 / (std::pow(offspring, cases) - 1) : HUGE_VAL;
}

/// The seed draws one layout of inhabitants for all replicates, so no interval covers the luck in
/// that. It matters when few fixed cells start the outbreak, and near the percolation threshold.
void warn_of_layout(const Scenario& scenario, const Point& point, Diagnostics& warnings) {
  constexpr double kNeighboursNearThreshold = 6;
  constexpr double kGainNearThreshold = 5;
  constexpr double kMinEffect = 0.05;
  const LatticeSettings& lattice = *scenario.lattice;
  const double vacancy = lattice.chance_of_vacancy;
  if (vacancy == 0 || point.replicates == 1 || !spreads_locally(scenario)) return;
  const auto population = static_cast<double>(lattice.population());
  const double neighbours = lattice.geometry.neighbours() * (1 - vacancy);
  // The relative standard deviation, between layouts, of the neighbours that decide.
  double effect = neighbours < kNeighboursNearThreshold
                      ? kGainNearThreshold * std::sqrt(vacancy / population)
                      : 0;
  const std::vector<std::size_t>& infected = scenario.model->infected;
  if (!point.traits.can_arise_anew() && std::ranges::all_of(infected, [&](std::size_t c) {
        return scenario.initial_shares[c] == 0;
      })) {
    const analysis::Shares start = mean_initial_shares(scenario, scenario.initial_shares);
    double cases = 0;
    for (const std::size_t c : infected) cases += start[c] * population;
    // The first cases' surroundings matter little if the outbreak takes off anyway.
    if (cases > 0) {
      const double nearby = vacancy_around_first_cases(scenario);
      const double own = std::max(lattice.geometry.neighbours() * (1 - nearby), 1.0);
      effect = std::max(effect, std::sqrt(nearby / (own * cases)) *
                                    std::min(cases * odds_of_fading(scenario, cases, own), 1.0));
    }
  }
  effect *= (1 - lattice.long_range) * (1 - lattice.jump_share);
  if (effect < kMinEffect || effect * std::sqrt(point.replicates) < 1) return;
  warnings.push_back(
      warning("single_layout",
              "all replicates share one random layout of inhabitants, which the seed "
              "draws, so the intervals hold for this layout alone. Another may give quite "
              "different means. To average over layouts, use `epigrid sweep` with --vary "
              "run.seed=1:20:20, and take the mean and the spread of its rows"));
}

void warn_of_pulses(const Scenario& scenario, const Point& point, Diagnostics& warnings) {
  for (std::size_t p = 0; p < point.parameters.policies.size(); ++p) {
    const PolicySettings& policy = scenario.policies[p];
    const kernels::Policy& actions = point.parameters.policies[p];
    for (std::size_t a = 0; a < policy.actions.size(); ++a) {
      const std::optional<double> share = policy.actions[a].share;
      if (share.value_or(0) == 0 || actions[a].doses > 0) continue;
      warnings.push_back(
          warning("share_rounds_to_zero",
                  fmt::format("policy \"{}\": a share of {} of this lattice rounds to 0 {}",
                              policy.name, *share, policy.actions[a].unit),
                  fmt::format("{} {}", a, policy.name)));
    }
    const PolicyTraits& traits = point.traits.policies[p];
    if (std::ranges::any_of(std::span(actions).subspan(policy.import_count()), is_planned) &&
        !traits.doses_expected && traits.expected_measures.empty())
      warnings.push_back(skipped_pulses_warning(policy.name));
  }
}

}  // namespace

Diagnostics pre_run_checks(const Scenario& scenario, const Point& point, std::uint64_t points) {
  Diagnostics warnings;
  if (!scenario.forecast) warn_of_start(scenario, point, warnings);
  warn_of_scatter(*scenario.lattice, warnings);
  warn_of_pulses(scenario, point, warnings);
  if (!is_in_sample(point.index, points)) return warnings;
  append(warnings, check_policies(scenario, point.parameters));
  // A forecast must keep its fit's layout, which the data have been fitted to.
  if (!scenario.forecast) warn_of_layout(scenario, point, warnings);
  append(warnings, check_spatial_r0(scenario));
  append(warnings, check_time_step(scenario, point.parameters, point.traits.can_arise_anew()));
  return warnings;
}

Diagnostics RepeatedChecks::new_at(const Scenario& scenario, const Point& point) {
  Diagnostics warnings = pre_run_checks(scenario, point);
  std::erase_if(warnings, [&](const Diagnostic& one) {
    return !given_.emplace(one.code, one.subject).second;
  });
  return warnings;
}

}  // namespace epigrid::host
