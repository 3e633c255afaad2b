#include "host/theory/setup.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace epigrid::host {
namespace {

/// How many cells each compartment's patches keep, where later patches hide earlier ones.
std::vector<double> patched_cells(const std::vector<kernels::Patch>& patches,
                                  std::size_t compartments) {
  std::set<kernels::u32> columns;
  for (const kernels::Patch& patch : patches)
    columns.insert({patch.area.x, patch.area.x + patch.area.width});
  std::vector<double> cells(compartments);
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
        cells[patches[*open.rbegin()].compartment] += static_cast<double>(y - top) * (right - left);
      if (open.erase(p) == 0) open.insert(p);
      top = y;
    }
    left = right;
  }
  return cells;
}

}  // namespace

const analysis::Model& require_model(const Scenario& scenario, std::string_view command) {
  if (!scenario.model) {
    Origin{scenario.name, ""}.fail(
        fmt::format("`{}` needs a [model] table; for [age], use `epigrid age`", command));
  }
  return *scenario.model;
}

analysis::Shares with_patches(const Scenario& scenario, analysis::Shares shares) {
  if (!scenario.lattice) return shares;
  const auto population = static_cast<double>(scenario.lattice->geometry.cells());
  const std::vector<double> patched = patched_cells(scenario.lattice->patches, shares.size());
  double bare = population;
  for (const double cells : patched) bare -= cells;
  for (std::size_t c = 0; c < shares.size(); ++c)
    shares[c] = shares[c] * (bare / population) + patched[c] / population;
  return shares;
}

analysis::Question question_of(const Scenario& scenario) {
  const analysis::Model& model = require_model(scenario, "analyze");
  return {model, scenario.run ? scenario.run->dt : 1,
          with_patches(scenario, scenario.initial_shares), scenario.disease_free};
}

analysis::Course course_of(const Scenario& scenario, const PolicySettings& policy) {
  if (!scenario.run)
    Origin{scenario.name, ""}.fail("the ODE needs a [run] table with dt and duration");
  const RunSettings& run = *scenario.run;
  analysis::Course course{with_patches(scenario, scenario.initial_shares), run.schedule.steps,
                          run.schedule.record_every,
                          [&run](std::uint32_t step) { return run.time_at(step); }};
  if (!policy.vaccinates()) return course;
  const kernels::Policy& pulses = policy.pulses;
  if (!policy.share && !scenario.lattice) {
    policy.origin.fail(
        R"(without a [lattice] there is no population to give "doses" to; use "share")");
  }
  course.pulses = {static_cast<std::size_t>(pulses.from),
                   static_cast<std::size_t>(pulses.to),
                   policy.share ? *policy.share
                                : static_cast<double>(pulses.doses) /
                                      static_cast<double>(scenario.lattice->geometry.cells()),
                   !policy.share,
                   pulses.start,
                   pulses.every,
                   pulses.stop};
  return course;
}

std::string locate(const Scenario& scenario, const analysis::ModelError& error) {
  return (error.transition ? scenario.transition_origins[*error.transition].rate
                           : Origin{scenario.name, ""})
      .describe(error.what());
}

}  // namespace epigrid::host
