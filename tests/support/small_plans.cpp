#include "tests/support/small_plans.hpp"

#include <fmt/format.h>

namespace epigrid::testing {

using namespace kernels;

Setup small_plan(const Geometry& geometry, const ModelSpec& model, std::vector<double> rates,
                 u32 steps) {
  Setup plan;
  plan.geometry = geometry;
  plan.model = build_tables(model, geometry);
  plan.rates.columns = rates.size();
  plan.rates.values = std::move(rates);
  plan.initial_counts[0] = geometry.cells();
  plan.policies.resize(1);
  plan.schedule.steps = steps;
  plan.seed = 1;
  plan.snapshot_steps = {steps};
  return plan;
}

std::vector<std::string> picture(const Geometry& geometry, const Snapshot& snapshot) {
  std::vector<std::string> rows(geometry.height);
  for (u32 y = 0; y < geometry.height; ++y) {
    for (u32 x = 0; x < geometry.width; ++x)
      rows[y] += fmt::format("{:x}", snapshot.compartment_at(geometry, x, y));
  }
  return rows;
}

}  // namespace epigrid::testing
