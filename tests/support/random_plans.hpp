// Seeded random models, lattices and policies that lean towards the awkward cases.
#pragma once

#include <string>

#include "kernels/records.hpp"

namespace epigrid::testing {

/// Returns a random plan with at most `max_cells` cells, and a snapshot at every step.
kernels::Setup random_plan(unsigned seed, kernels::u64 max_cells);

/// Returns a random plan for a count lattice, with at most `max_cells` cells. Its jumps are kept to
/// some `max_jumps` a step.
kernels::Setup random_count_plan(unsigned seed, kernels::u64 max_cells, double max_jumps = 3000);

/// Returns parameter sets: the plan's own, among others that differ in every kind of number.
std::vector<kernels::ParameterSet> random_sets(unsigned seed, const kernels::Setup& plan,
                                               int count);

struct RunResult {
  std::vector<kernels::FullRecord> records;
  /// The failure that ended a step, or "". Any of several jobs may fail first, so it then has no
  /// details.
  std::string failure;
};

RunResult run_until_failure(kernels::Backend& backend, std::span<const kernels::Job> jobs);
std::string first_difference(const RunResult& expected, const RunResult& actual);

std::string describe(const kernels::Setup& plan);

/// Returns a random plan with its rates lowered by 4 to 2,048 times, so that few cells move.
inline kernels::Setup slow_random_plan(unsigned seed, kernels::u64 max_cells) {
  kernels::Setup plan = random_plan(seed, max_cells);
  for (double& rate : plan.rates.values) rate /= 4U << seed % 10;
  return plan;
}

}  // namespace epigrid::testing
