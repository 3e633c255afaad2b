#include "host/scenario/mean_field.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include "host/scenario/forecast/forecast_start.hpp"
#include "host/scenario/make_plan.hpp"
#include "host/scenario/policy/ode_actions.hpp"
#include "host/scenario/population/expected_start.hpp"

namespace epigrid::host {
namespace {

/// Calls `body(area, compartment)` for rectangles that do not overlap, and show what the patches
/// leave.
template <class Body>
void for_visible_patches(const std::vector<kernels::Patch>& patches, const Body& body) {
  std::set<kernels::u32> columns;
  for (const kernels::Patch& patch : patches)
    columns.insert({patch.area.x, patch.area.x + patch.area.width});
  kernels::u32 left = 0;
  for (const kernels::u32 right : columns) {
    // Down a strip that no patch starts or ends within, the latest patch that is open shows.
    std::vector<std::pair<kernels::u32, std::size_t>> ends;
    for (std::size_t p = 0; p < patches.size(); ++p) {
      const kernels::Rectangle& area = patches[p].area;
      if (area.x <= left && area.x + area.width >= right)
        ends.insert(ends.end(), {{area.y, p}, {area.y + area.height, p}});
    }
    std::sort(ends.begin(), ends.end());
    std::set<std::size_t> open;
    kernels::u32 top = 0;
    for (const auto& [y, p] : ends) {
      if (!open.empty())
        body(kernels::Rectangle{left, top, right - left, y - top},
             patches[*open.rbegin()].compartment);
      if (open.erase(p) == 0) open.insert(p);
      top = y;
    }
    left = right;
  }
}

bool is_on_map(const Scenario& scenario) {
  return scenario.lattice && !scenario.model->in_amounts &&
         (scenario.model->outside.empty() || scenario.lattice->counts);
}

/// The part of the start that lies in some of the map's cells, which have `on_map` of each
/// compartment. `count(area, counts)` counts those of them in an area.
template <class Count>
analysis::Shares start_among(const Scenario& scenario, analysis::Shares shares,
                             std::span<const std::uint64_t> on_map, const Count& count) {
  const LatticeSettings& lattice = *scenario.lattice;
  const auto population = static_cast<double>(lattice.population());
  require_room_for(scenario, (1 - shares.front()) * population);
  std::vector<double> bare(on_map.begin(), on_map.end());
  std::vector<double> painted(shares.size());
  for_visible_patches(lattice.patches, [&](const kernels::Rectangle& area, int compartment) {
    std::array<std::uint64_t, kernels::kMaxCompartments> hidden{};
    count(area, hidden.data());
    for (std::size_t c = 0; c < std::min(shares.size(), hidden.size()); ++c) {
      bare[c] -= static_cast<double>(hidden[c]);
      painted[compartment] += static_cast<double>(hidden[c]);
    }
  });
  // The shares are placed among the first compartment's cells, of which this part stays bare.
  const auto room = static_cast<double>(lattice.map_counts.front());
  const double kept = room > 0 ? std::exchange(bare.front(), 0) / room : 0;
  shares.front() = std::max(shares.front() - (population - room) / population, 0.0);
  for (std::size_t c = 0; c < shares.size(); ++c)
    shares[c] = shares[c] * kept + (bare[c] + painted[c]) / population;
  return shares;
}

}  // namespace

const analysis::Model& require_model(const Scenario& scenario, std::string_view command) {
  if (!scenario.model) {
    Origin{scenario.name, ""}.fail(
        fmt::format("`{}` needs a [model] table; for [age], use `epigrid age`", command));
  }
  return *scenario.model;
}

double head_count(const Scenario& scenario) {
  return scenario.lattice && !scenario.model->in_amounts
             ? static_cast<double>(scenario.lattice->population())
             : 1;
}

analysis::Shares mean_initial_shares(const Scenario& scenario, analysis::Shares shares) {
  if (!is_on_map(scenario)) return shares;
  const LatticeSettings& lattice = *scenario.lattice;
  if (lattice.counts) return expected_start(scenario, shares, std::nullopt);
  return start_among(scenario, std::move(shares), lattice.map_counts,
                     [&](const kernels::Rectangle& area, std::uint64_t* counts) {
                       if (lattice.map.words.empty()) {
                         *counts = std::uint64_t{area.width} * area.height;
                       } else {
                         lattice.map.count(lattice.geometry, area, counts);
                       }
                     });
}

analysis::Shares plain_start(const Scenario& scenario, const analysis::Shares& shares) {
  if (!scenario.expansion) return mean_initial_shares(scenario, shares);
  if (!scenario.lattice || !scenario.lattice->has_mapped_groups())
    return scenario.expansion->spread(mean_initial_shares(scenario, shares));
  const LatticeSettings& lattice = *scenario.lattice;
  analysis::Shares by_group;
  for (int group = 0; group < std::ssize(lattice.group_sizes); ++group) {
    const auto count = [&](const kernels::Rectangle& area, std::uint64_t* counts) {
      lattice.map.count(lattice.geometry, area, counts, &lattice.group_map, group);
    };
    std::ranges::copy(lattice.counts
                          ? expected_start(scenario, shares, group)
                          : start_among(scenario, shares,
                                        std::span(lattice.map_counts_by_group)
                                            .subspan(group * shares.size(), shares.size()),
                                        count),
                      std::back_inserter(by_group));
  }
  return scenario.expansion->from_groups(by_group);
}

analysis::AnalysisInput analysis_input(const Scenario& scenario) {
  require_model(scenario, "analyze");
  return {scenario.analysed_model(), scenario.run ? scenario.run->dt : 1,
          plain_start(scenario, scenario.initial_shares),
          scenario.disease_free && scenario.expansion
              ? scenario.expansion->spread(*scenario.disease_free)
              : scenario.disease_free,
          scenario.period};
}

analysis::MeanFieldAnalysis analyze_mean_field(const Scenario& scenario) {
  analysis::MeanFieldAnalysis findings = analysis::analyze(analysis_input(scenario));
  return scenario.expansion ? analysis::summed(std::move(findings), *scenario.expansion) : findings;
}

analysis::OdeProblem ode_problem(const Scenario& scenario, const PolicySettings& policy) {
  if (!scenario.run)
    Origin{scenario.name, ""}.fail("the ODE needs a [run] table with dt and duration");
  const RunSettings& run = *scenario.run;
  analysis::OdeProblem problem{scenario.forecast ? scenario.forecast->mean_state
                                                 : plain_start(scenario, scenario.initial_shares),
                               run.schedule.steps, run.schedule.record_every,
                               [&run](std::uint32_t step) { return run.time_at(step); }};
  std::size_t with_once = 0;
  for (const ActionSettings& action : policy.actions) {
    problem.actions.push_back(ode_action(scenario, action));
    if (action.numbers.once) problem.actions.back().once = std::size_t{1} << with_once++;
  }
  return problem;
}

analysis::Dynamics discrete_map_of(const RunSettings& run) {
  return run.scheme == kernels::Scheme::kEuler ? analysis::Dynamics::kEulerMap
                                               : analysis::Dynamics::kExponentialMap;
}

analysis::AgeAnalysis analyze_age(const Scenario& scenario) {
  if (!scenario.age)
    Origin{scenario.name, ""}.fail("`age` needs an [age] table; `epigrid example age` prints one");
  try {
    return analysis::analyze_age(*scenario.age);
  } catch (const analysis::ModelError& error) {
    scenario.origins.contact.fail(error.what());
  }
}

std::string locate(const Scenario& scenario, const analysis::ModelError& error) {
  if (!error.transition) return Origin{scenario.name, ""}.describe(error.what());
  const std::size_t given = scenario.expansion
                                ? scenario.expansion->transitions[*error.transition].of
                                : *error.transition;
  return scenario.origins.transitions[given].rate.describe(error.what());
}

}  // namespace epigrid::host
