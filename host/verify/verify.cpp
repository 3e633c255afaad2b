#include "host/verify/verify.hpp"

#include <fmt/core.h>

#include <chrono>

#include "kernels/reference/reference_backend.hpp"

namespace epigrid::host {
namespace {

using namespace kernels;

constexpr u32 kVerifiedReplicates = 2;

/// Infection leads into compartment 1, and each compartment to the next, round to the first.
Plan chain_plan(const Geometry& geometry, int compartments, Transmission transmission,
                bool second_contact_set) {
  ModelSpec model{
      compartments, 0b10, {{0, 1, 0, 0b10}, {1, 0, 2, 0}}, Scheme::kExponential, transmission, 0,
      0.1};
  for (int c = 1; c < compartments; ++c)
    model.transitions.push_back({c, (c + 1) % compartments, c == 1 ? 1 : 2, 0});
  if (second_contact_set) model.transitions.push_back({0, 2, 1, 0b110});
  Plan plan;
  plan.geometry = geometry;
  plan.model = build_tables(model, geometry);
  plan.rates = {3, {1.05, 1.0 / 3, 1.0 / 60}};
  plan.initial_counts[0] = geometry.cells();
  for (int c = 1; c < compartments; ++c) {
    plan.initial_counts[c] = geometry.cells() / 20;
    plan.initial_counts[0] -= plan.initial_counts[c];
  }
  plan.policies.resize(1);
  plan.seed = 0x9E3779B97F4A7C15;
  return plan;
}

}  // namespace

Verification::Verification(int threads) {
  const auto reference = make_reference_backend(threads);
  // Kernels differ by the number of planes, and by whether the model is tabulated.
  const std::vector<std::tuple<Geometry, int, Transmission, bool>> kinds{
      {{100, 100}, 3, Transmission::kMeanMatched, false},
      {{257, 40, 1, Neighbourhood::kVonNeumann, Boundary::kPeriodic},
       6,
       Transmission::kPublished,
       false},
      {{64, 70, 1, Neighbourhood::kMoore, Boundary::kPeriodic}, 16, Transmission::kLocal, false},
      {{99, 50}, 4, Transmission::kMeanMatched, true},
      {{70, 45, 2, Neighbourhood::kVonNeumann}, 5, Transmission::kLocal, false},
      {{7, 50, 8, Neighbourhood::kMoore, Boundary::kPeriodic}, 9, Transmission::kPublished, true}};
  for (const auto& [geometry, compartments, transmission, two_sets] : kinds) {
    Plan plan = chain_plan(geometry, compartments, transmission, two_sets);
    plan.schedule = {12, 5};
    plan.snapshot_steps = {0, 7, 12};
    plan.patches = {{{1, 2, geometry.width / 2, 3}, 1}};
    const u64 doses = geometry.cells() / 30;
    plan.policies = {{doses, 3, 6, kNever, 1, 1, 0, 2},
                     {doses, 3, 6, kNever, 2, 3, 0, 2},
                     {doses, 3, 6, kNever, 2, 3, 0, 2, Targeting::kProportional, 1, 0, 2,
                      3 * doses / 2, 1, kCertain / 3},
                     {doses, 3, 6, kNever, 1, 1, 0, 2, Targeting::kRing, 3, 2, 4}};
    cases_.push_back({fmt::format("{} compartments on {} x {} at radius {}", compartments,
                                  geometry.width, geometry.height, geometry.radius),
                      plan, run_records(*reference, plan, kVerifiedReplicates)});
  }
}

std::string Verification::first_failure(const Backend& backend) const {
  for (const auto& [name, plan, expected] : cases_) {
    const std::string difference =
        first_difference(expected, run_records(backend, plan, kVerifiedReplicates));
    if (!difference.empty()) return fmt::format("{}, {}", name, difference);
  }
  return "";
}

double measure_speed(const Backend& backend, u32 side, double least_seconds) {
  Plan plan = chain_plan({side, side}, 3, Transmission::kMeanMatched, false);
  constexpr u32 kFullLength = 1024;
  for (u64 steps = 1;; steps *= 2) {
    plan.schedule.steps = plan.schedule.record_every = std::min<u64>(steps, kFullLength);
    const auto replicates = static_cast<u32>(steps / plan.schedule.steps);
    const auto start = std::chrono::steady_clock::now();
    run_records(backend, plan, replicates);
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    if (elapsed.count() >= least_seconds)
      return static_cast<double>(steps * plan.geometry.cells()) / elapsed.count();
  }
}

}  // namespace epigrid::host
