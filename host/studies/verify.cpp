#include "host/studies/verify.hpp"

#include <fmt/core.h>

#include <chrono>
#include <set>
#include <tuple>
#include <utility>

#include "kernels/reference/reference_backend.hpp"

namespace epigrid::host {
namespace {

using namespace kernels;

struct ChainModel {
  int compartments;
  Transmission transmission;
  bool second_contact_set = false;
  Scheme scheme = Scheme::kExponential;
  double long_range = 0;
};

/// Infection leads into compartment 1, and each compartment to the next, round to the first.
Setup chain_plan(const Geometry& geometry, const ChainModel& chain) {
  const auto [compartments, transmission, second_contact_set, scheme, long_range] = chain;
  ModelSpec model{compartments, 0b10, {{0, 1, 0, 0b10}, {1, 0, 2, 0}}, scheme, transmission,
                  long_range,   0.1};
  for (int c = 1; c < compartments; ++c)
    model.transitions.push_back({c, (c + 1) % compartments, c == 1 ? 1 : 2, 0});
  if (second_contact_set) model.transitions.push_back({0, 2, 1, 0b110});
  Setup plan;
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

/// One of each strategy.
std::vector<Policy> every_strategy(u64 doses, u32 start, u32 every) {
  std::vector<Policy> policies(Strategies::kNames.size(),
                               {doses, start, every, kNever, 1, 1, 0, 2});
  for (Policy& policy : policies) {
    policy.strategy = static_cast<int>(&policy - policies.data());
    if (Strategies::has_regions(policy))
      std::tie(policy.region_rows, policy.region_columns) = std::pair(2, 3);
    if (Strategies::has_ring(policy))
      std::tie(policy.radius, policy.inner_radius, policy.delay) = std::tuple(3, 2, 4);
    if (!Strategies::splits_doses(policy)) continue;
    policy.delay = 2;
    policy.stockpile = 3 * doses / 2;
    policy.trigger = 1;
    policy.efficacy = kCertain / 3;
  }
  return policies;
}

Setup small_case(const Geometry& geometry, const ChainModel& model) {
  Setup plan = chain_plan(geometry, model);
  plan.schedule = {12, 5};
  plan.snapshot_steps = {0, 7, 12};
  plan.patches = {{{1, 2, geometry.width / 2, 3}, 1}};
  plan.policies = every_strategy(geometry.cells() / 30, 3, 6);
  return plan;
}

/// Two steps and a pulse on a lattice whose two states take that much memory. Its last word in each
/// row is nearly all padding, which spares the reference some cells.
Setup large_case(u64 bytes, Boundary boundary, const ChainModel& model, std::size_t strategy) {
  Geometry geometry{67, 1, 1, Neighbourhood::kMoore, boundary};
  geometry.height = bytes / (2 * planes_for(model.compartments) * geometry.pitch() * sizeof(u32));
  Setup plan = chain_plan(geometry, model);
  // Placing a compartment takes longer than a step does.
  for (int c = 2; c + 1 < model.compartments; ++c)
    plan.initial_counts[0] += std::exchange(plan.initial_counts[c], 0);
  plan.rates.values.insert(plan.rates.values.end(), {12, 2, 1});  // Euler has to scale the first.
  plan.schedule = {2, 1};
  plan.snapshot_steps = {1, 2};
  Policy& policy = plan.policies[0] = every_strategy(geometry.cells() / 30, 1, 2)[strategy];
  if (policy.regions() > 1) policy.region_rows = 100;  // More regions than a block has threads.
  return plan;
}

/// Replicates that end at different steps, well before the last.
Setup fading_case() {
  Setup plan = chain_plan({40, 9}, {3, Transmission::kLocal});
  plan.rates.values = {3, 8, 1};
  plan.schedule = {40, 5, true};
  plan.snapshot_steps = {7, 40};
  return plan;
}

/// Infection comes from outside now and then, and pulses fall both in its spells and between them.
Setup import_case() {
  const Geometry geometry{40, 9};
  Setup plan = chain_plan(geometry, {3, Transmission::kLocal});
  plan.model = build_tables({3, 0b10, {{0, 1, 0, 0}, {1, 0, 1, 0}}}, geometry);
  plan.rates = {2, {0.001, 2}};
  plan.initial_counts = {};
  plan.schedule = {12, 5};
  plan.snapshot_steps = {12};
  plan.policies = every_strategy(9, 0, 5);
  for (Policy& policy : plan.policies) policy.preventive = true;
  return plan;
}

}  // namespace

Verification::Verification(int threads, const std::vector<CudaDevice>& devices)
    : threads_(threads) {
  using enum Transmission;
  using enum Neighbourhood;
  using enum Boundary;
  // Kernels differ by the number of planes, and by whether the model is tabulated.
  const std::vector<std::pair<Geometry, ChainModel>> small_kinds{
      {{100, 100}, {3, kMeanMatched}},
      {{257, 40, 1, kVonNeumann, kPeriodic}, {6, kPublished}},
      {{64, 70, 1, kMoore, kPeriodic}, {16, kLocal}},
      {{99, 50}, {4, kMeanMatched, true}},
      {{70, 45, 2, kVonNeumann}, {5, kLocal}},
      {{7, 50, 8, kMoore, kPeriodic}, {9, kPublished, true}}};
  for (const auto& [geometry, model] : small_kinds) add(small_case(geometry, model), 2, 0, true);
  add(fading_case(), 6, 0);
  add(import_case(), 1, 0);

  // The same six kernels, past the 48 KiB of shared memory that they get without asking.
  const std::vector<ChainModel> large_kinds{{3, kLocal, false, Scheme::kEuler},
                                            {5, kMeanMatched, false, Scheme::kExponential, 0.1},
                                            {9, kPublished},
                                            {3, kPublished, true},
                                            {5, kLocal, true, Scheme::kEuler},
                                            {9, kMeanMatched, true, Scheme::kExponential, 0.1}};
  for (std::size_t i = 0; i < large_kinds.size(); ++i)
    add(large_case(49 << 10, i % 2 == 0 ? kClosed : kPeriodic, large_kinds[i], i % 4), 1, 2);
  // The tallest strips, in three blocks.
  add(large_case(130 << 10, kPeriodic, {3, kMeanMatched}, 3), 1, 16);
  std::set<u64> shared_memories;
  for (const CudaDevice& device : devices) shared_memories.insert(device.shared_memory);
  constexpr u64 kBesideTheLattice = 2300;
  for (const u64 bytes : shared_memories)
    add(large_case(bytes - kBesideTheLattice, kClosed, {3, kLocal}, 2), 1, 5);
}

void Verification::add(const Setup& plan, u32 replicates, u32 strip_rows, bool with_variant) {
  const Geometry& geometry = plan.geometry;
  std::vector<ParameterSet> sets{plan};
  if (with_variant) sets.push_back(variant_of(plan));
  cases_.push_back(
      {fmt::format("{} compartments on {} x {} at radius {}", plan.model.compartment_count,
                   geometry.width, geometry.height, geometry.radius),
       plan, sets, replicates, strip_rows,
       run_records(*make_reference_backend(threads_), all_jobs(plan, sets, replicates))});
}

std::string Verification::Case::failure_on(Backend& backend) const {
  const std::string difference =
      first_difference(expected, run_records(backend, all_jobs(plan, sets, replicates)));
  return difference.empty() ? "" : fmt::format("{}, {}", name, difference);
}

std::string Verification::first_failure(Backend& backend) const {
  for (const Case& one : cases_) {
    if (std::string failure = one.failure_on(backend); !failure.empty()) return failure;
  }
  return "";
}

std::string Verification::first_failure(const CudaDevice& device, bool always_tiles) const {
  for (const Case& one : cases_) {
    CudaOptions options{{device}, threads_, always_tiles};
    options.resident_if_possible = true;
    options.strip_rows = one.strip_rows;
    if (one.strip_rows != 0) options.blocks_per_launch = 3;
    if (std::string failure = one.failure_on(*make_cuda_backend(options)); !failure.empty())
      return failure;
  }
  return "";
}

double measure_speed(Backend& backend, u32 side, double least_seconds) {
  Setup plan = chain_plan({side, side}, {3, Transmission::kMeanMatched});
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
