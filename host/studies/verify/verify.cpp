#include "host/studies/verify/verify.hpp"

#include <fmt/format.h>

#include <chrono>
#include <set>
#include <tuple>
#include <utility>

#include "host/engine/trial_landscape.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/reference/given_starts.hpp"
#include "kernels/reference/reference_backend.hpp"
#include "kernels/resuming.hpp"

namespace epigrid::host {
namespace {

using namespace kernels;

struct ChainModel {
  int compartments;
  Transmission transmission;
  bool second_contact_set = false;
  Scheme scheme = Scheme::kExponential;
  double long_range = 0;
  bool counts_all = false;  ///< Whether to count flows, compartments and arrivals.
};

/// Infection leads into compartment 1, and each compartment to the next, round to the first.
Setup chain_plan(const Geometry& geometry, const ChainModel& chain) {
  const auto [compartments, transmission, second_contact_set, scheme, long_range, counts_all] =
      chain;
  ModelSpec model{compartments, 0b10, {{0, 1, 0, 0b10}, {1, 0, 2, 0}}, scheme, transmission,
                  long_range,   0.1};
  for (int c = 1; c < compartments; ++c)
    model.transitions.push_back({c, (c + 1) % compartments, c == 1 ? 1 : 2, 0});
  if (second_contact_set) model.transitions.push_back({0, 2, 1, 0b110});
  // Flows 0 to 2 go round the transitions. Two of them also share a route.
  if (counts_all) model.transitions.push_back({0, 1, 2, 0});
  for (std::size_t i = 0; counts_all && i < model.transitions.size(); ++i)
    model.transitions[i].flow = i + 1 < model.transitions.size() ? static_cast<int>(i % 3) : 1;
  Setup plan;
  plan.tallies_compartments = plan.maps_arrivals = counts_all;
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

/// A policy of one action for each strategy.
std::vector<Policy> every_strategy(u64 doses, u32 start, u32 every) {
  std::vector<Policy> policies;
  while (policies.size() < Strategies::kNames.size()) {
    Action action{.doses = doses,
                  .start = start,
                  .every = every,
                  .to = 2,
                  .strategy = static_cast<int>(policies.size())};
    if (Strategies::has_regions(action))
      std::tie(action.region_rows, action.region_columns) = std::pair(2, 3);
    if (Strategies::has_ring(action))
      std::tie(action.radius, action.inner_radius, action.delay) = std::tuple(3, 2, 4);
    if (Strategies::splits_doses(action)) {
      action.delay = 2;
      action.stockpile = 3 * doses / 2;
      action.trigger = 1;
      action.efficacy = kCertain / 3;
    }
    policies.push_back({action});
  }
  return policies;
}

/// Scaling that comes and goes, and at the same steps a cull around compartment 2, a delayed pulse
/// that is offered to those who cannot benefit, and one that infects.
Policy several_actions(u64 cells) {
  const Action scaling{.start = 1,
                       .stop = 11,
                       .trigger = cells / 22,
                       .scaled_flows = 0b11,
                       .factor = 0.1,
                       .release = cells / 25};
  const Action cull{.doses = cells / 50,
                    .start = 2,
                    .every = 3,
                    .from = 0b11,
                    .to = 2,
                    .strategy = kStrategy<kernels::Ring>,
                    .trigger = cells / 19,
                    .in_doses = false,
                    .around = 0b100,
                    .watch = 0b100};
  Action offer = every_strategy(cells / 20, 2, 3)[kStrategy<Proportional>].front();
  offer.offered_to = 0b111;
  return {scaling, cull, offer, {.doses = 5, .start = 5, .every = 3, .to = 1}};
}

Setup small_case(const Geometry& geometry, const ChainModel& model) {
  Setup plan = chain_plan(geometry, model);
  plan.schedule = {12, 5};
  plan.snapshot_steps = {0, 7, 12};
  plan.patches = {{{1, 2, geometry.width / 2, 3}, 1}};
  plan.policies = every_strategy(geometry.cells() / 30, 3, 6);
  if (model.counts_all) plan.policies.push_back(several_actions(geometry.cells()));
  plan.tally_actions();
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
  Action& action =
      (plan.policies[0] = every_strategy(geometry.cells() / 30, 1, 2)[strategy]).front();
  if (action.regions() > 1) action.region_rows = 100;  // More regions than a block has threads.
  return plan;
}

/// Replicates that end at different steps, well before the last.
Setup fading_case() {
  Setup plan = chain_plan({40, 9}, {3, Transmission::kLocal, false, Scheme::kExponential, 0, true});
  plan.rates.values = {3, 8, 0.001};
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
  for (Policy& policy : plan.policies) policy.front().preventive = true;
  return plan;
}

/// Compartment 1 in stages, three groups with a contact matrix, jumps, and uneven pulses for one
/// group.
Setup with_population(Setup plan, int compartments, bool has_map = false) {
  const Geometry& geometry = plan.geometry;
  ModelSpec model{
      compartments,
      0b10,
      {{0, 1, 0, 0b10, 0}, {1, 2, 1, 0, 1}, {1, 0, 2, 0, kNone, true}, {2, 1, 2, 0b10}}};
  model.dt = 0.1;
  model.long_range = 0.1;
  model.jump_share = 0.3;
  model.stages = {1, 2};
  model.group_sizes = {geometry.cells() - 2 * (geometry.cells() / 3), geometry.cells() / 3,
                       geometry.cells() / 3};
  plan.model = build_tables(model, geometry);
  plan.contact_weights =
      mixing_weights({{2, 1, 0}, {1, 0.5, 1}, {0, 1, 3}}, std::vector{1.0, 1.0, 1.0});
  plan.jumps = {[](double distance) { return 1 / (distance * distance); }, 300};
  plan.rates = {9, {1, 2, 3, 1, 1, 1, 0.1, 0, 0.5}};
  if (has_map) plan.group_map = Snapshot(geometry, plan.model.group_planes);
  for (u64 cell = 0; has_map && cell < 2 * (geometry.cells() / 3); ++cell)
    plan.group_map.set(geometry, cell % geometry.width, cell / geometry.width,
                       1 + static_cast<int>(cell % 2));
  static constexpr std::array<u64, 4> kSchedule{40, 0, 7, 25};
  plan.policies = {{{.doses = 40,
                     .start = 1,
                     .every = 2,
                     .stop = 7,
                     .to = 2,
                     .groups = 0b100,
                     .schedule = kSchedule.data()}}};
  return plan;
}

/// Returns a case as a count lattice. Head counts run from none to `most`, in equal numbers for
/// each power of two.
Setup with_head_counts(Setup plan, u32 most, CountSpec spec) {
  std::vector<u32> heads(plan.geometry.cells());
  for (u32 cell = 0; cell < heads.size(); ++cell)
    heads[cell] = (most - cell % 5) >> (cell * 7 % (std::bit_width(most) + 1));
  spec.heads = {{0, std::make_shared<const std::vector<u32>>(std::move(heads))}};
  spec.cases = {{1, {most / 50}}};
  if (plan.movement.kind != MovementKind::kNobodyMoves)
    plan.movement.walls = trial_walls(plan, spec.heads.data());
  plan.patches.push_back({{3, 1, 9, 2}, 2, 3, true});
  for (Policy& policy : plan.policies) {
    for (Action& action : policy) action.doses *= action.schedule == nullptr ? 1 + most / 16 : 1;
  }
  add_counts(plan, std::move(spec));
  return plan;
}

/// Returns a case in which neighbours exchange places, with a chance in a new column of its rates.
Setup with_exchange(Setup plan) {
  const std::size_t groups = plan.model.group_count;
  plan.movement = {MovementKind::kExchange, static_cast<int>(plan.rates.columns / groups),
                   low_bits(plan.model.compartment_count)};
  RateTable rates{plan.rates.columns + groups, {}};
  for (u32 step = 0; step < (plan.rates.varies() ? plan.schedule.steps : 1); ++step) {
    rates.values.insert(rates.values.end(), plan.rates.at(step),
                        plan.rates.at(step) + plan.rates.columns);
    rates.values.resize(rates.values.size() + groups, 0.3);
  }
  plan.rates = std::move(rates);
  return plan;
}

/// Returns a count lattice with births, deaths, a random walk among walls, jumps with a direction,
/// every operation of a rate that varies by cell, and actions in zones, areas and round rings.
Setup landscape_case() {
  using enum CellOperation;
  constexpr u32 kZones = 3;
  Setup plan = with_population(
      small_case({14, 6}, {3, Transmission::kLocal, false, Scheme::kExponential, 0, true}), 3);
  ModelSpec model{3, 0b10, {{0, 1, 0, 0b10, 0}, {1, kNone, 1, 0, 1}, {kNone, 0, 2, 0, 1}}};
  model.dt = 0.1;
  model.jump_share = 0.3;
  model.group_sizes = {plan.model.group_sizes[0], plan.model.group_sizes[1],
                       plan.model.group_sizes[2]};
  plan.model = build_tables(model, plan.geometry);
  plan.jumps = {[](double dx, double dy) { return std::max(3 + dx - dy, 0.0); }, 5};
  plan.rates = {12, {4, 2, 3, 1, 1, 1, 1, 2, 0.5, 3, 1, 2}};
  plan.policies = every_strategy(20, 1, 3);
  plan.policies.push_back(several_actions(plan.geometry.cells()));
  for (Policy& policy : plan.policies) {
    for (Action& action : policy) {
      action.area = action.strategy % 2;
      action.by_zone = Strategies::has_regions(action);
      if (action.by_zone)
        std::tie(action.region_rows, action.region_columns) = std::pair(kZones, 1);
      if (action.inner_radius == 0) continue;
      action.inner_radius = 0;
      action.round = {1.25, 1.5, 8};
    }
  }
  plan.tally_actions();
  plan.tallies_zones = plan.tallies_groups = plan.tallies_final_zones = plan.records_zones = true;
  CountSpec spec{.heads = {}, .landscape = trial_landscape(plan.geometry, 2, 2, kZones)};
  spec.landscape.cell_rates = {
      {0, {{kMap, 0}, {kSin}, {kMap, 1}, {kCos}, {kSubtract}, {kAbs}, {kSqrt}}},
      {2,
       {{kHeads},
        {kLog},
        {kColumn, 3},
        {kMax},
        {kShare, 0b1},
        {kPower},
        {kMap, 1},
        {kNegate},
        {kExp},
        {kDivide},
        {kFraction}},
       true},
      {3,
       {{kMap, 0}, {kColumn, 1}, {kMin}, {kShare, 0b10}, {kStep}, {kAdd}, {kMap, 1}, {kMultiply}}}};
  plan.movement = {MovementKind::kRandomWalk, 3, 0b11};
  return with_head_counts(std::move(plan), 60, std::move(spec));
}

/// Gives a case one policy with the rules of a contingency plan: an import, a ring with a queue,
/// two campaigns with `once`, scaling that lags behind a flow, and a timer. The model needs a named
/// flow.
Setup with_contingency_plan(Setup plan, bool scales_ring) {
  const u64 cells = plan.geometry.cells();
  const Action import{.doses = 2,
                      .start = 1,
                      .every = 4,
                      .stop = 5,
                      .to = 1,
                      .preventive = true,
                      .in_doses = false,
                      .imports_infection = true};
  const Action ring{.doses = cells / 40,
                    .start = 1,
                    .to = 2,
                    .strategy = kStrategy<kernels::Ring>,
                    .stockpile = cells / 2,
                    .efficacy = kCertain / 2,
                    .once = true,
                    .queue = true};
  const Action campaign{.doses = cells / 6,
                        .start = 0,
                        .every = 2,
                        .to = 2,
                        .trigger = 1,
                        .efficacy = kCertain / 8,
                        .offered_to = 0b111,
                        .once = true,
                        .watches_infections = true,
                        .window = 2};
  const Action scaling{.start = 0,
                       .stop = 5,
                       .radius = 2,
                       .trigger = 1,
                       .scaled_flows = 1,
                       .factor = 0.2,
                       .release = 1,
                       .watched_flows = 1,
                       .window = 1,
                       .lag = 2,
                       .scales_ring = scales_ring};
  const Action timer{
      .start = 0, .trigger = cells / 10, .watch = 0b10, .release = cells / 10, .is_timer = true};
  plan.policies = {{import, ring, campaign, scaling, timer}};
  plan.tally_actions();
  return plan;
}

/// Shortens a case on a small lattice to a few steps, since its jobs are run several times over.
Setup resumed_case(Setup plan) {
  plan.schedule = {8, 3};
  plan.snapshot_steps = {2, 5, 8};
  return plan;
}

/// Returns a case of `steps` steps of SIR, with a pulse after the first.
Setup crowd_case(const Geometry& geometry, u32 steps) {
  Setup plan = chain_plan(geometry, {3, Transmission::kMeanMatched});
  plan.initial_counts[0] += std::exchange(plan.initial_counts[2], 0);
  plan.schedule = {steps, 1};
  plan.policies = {every_strategy(geometry.cells() / 30, 1, steps)[kStrategy<Hotspot>]};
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
      {{257, 40, 1, kVonNeumann, kPeriodic}, {6, kPublished, false, Scheme::kExponential, 0, true}},
      {{64, 70, 1, kMoore, kPeriodic}, {16, kLocal}},
      {{99, 50}, {4, kMeanMatched, true, Scheme::kExponential, 0, true}},
      {{70, 45, 2, kVonNeumann}, {5, kLocal}},
      {{7, 50, 8, kMoore, kPeriodic}, {9, kPublished, true, Scheme::kExponential, 0, true}}};
  for (const auto& [geometry, model] : small_kinds) add(small_case(geometry, model), 2, 0, true);
  add(fading_case(), 6, 0);
  add(import_case(), 1, 0);
  // Between them, these have every part of a saved state, and all that a resume has to make again.
  const ChainModel counting{3, kMeanMatched, false, Scheme::kExponential, 0, true};
  add(resumed_case(small_case({40, 9}, counting)), 1, 0, true).is_resumed = true;
  add(resumed_case(with_population(small_case({40, 9}, {5, kLocal}), 5)), 3, 0, true).is_resumed =
      true;
  add(resumed_case(with_exchange(
          with_population(small_case({40, 10, 1, kMoore, kPeriodic}, {3, kLocal}), 3))),
      2, 0)
      .is_resumed = true;

  add(resumed_case(with_exchange(with_contingency_plan(small_case({40, 6}, counting), false))), 1,
      0)
      .is_resumed = true;

  // Count lattices, with every sampler, every strategy, and each way of mixing.
  const ChainModel tallying{4, kLocal, true, Scheme::kExponential, 0.01, true};
  add(with_head_counts(resumed_case(small_case({13, 7}, tallying)), kMaxHeadsPerCell,
                       {.heads = {}, .own_cell = 0.6, .outside = 0b1000}),
      1, 0);
  add(with_head_counts(
          small_case({37, 5, 2, kVonNeumann, kPeriodic}, {3, kLocal, false, Scheme::kEuler}), 900,
          {.heads = {}, .per = 100}),
      1, 3);
  add(resumed_case(landscape_case()), 1, 0).is_resumed = true;
  Setup walking = with_exchange(with_contingency_plan(small_case({13, 5}, tallying), true));
  walking.movement.kind = MovementKind::kRandomWalk;
  add(with_head_counts(resumed_case(std::move(walking)), 60, {}), 1, 0).is_resumed = true;
  add(with_head_counts(with_exchange(fading_case()), 7, {.heads = {}, .per = 1}), 1, 0);
  add(with_head_counts(resumed_case(with_population(small_case({12, 6}, tallying), 4)), 60, {}), 2,
      0, true)
      .is_resumed = true;

  // The same six kernels, past the 48 KiB of shared memory that they get without asking.
  const std::vector<ChainModel> large_kinds{{3, kLocal, false, Scheme::kEuler, 0, true},
                                            {5, kMeanMatched, false, Scheme::kExponential, 0.1},
                                            {9, kPublished, false, Scheme::kExponential, 0, true},
                                            {3, kPublished, true},
                                            {5, kLocal, true, Scheme::kEuler, 0, true},
                                            {9, kMeanMatched, true, Scheme::kExponential, 0.1}};
  for (std::size_t i = 0; i < large_kinds.size(); ++i)
    add(large_case(49 << 10, i % 2 == 0 ? kClosed : kPeriodic, large_kinds[i], i % 4), 1, 2);
  // With the stage, these have 2, 3 and 4 planes.
  for (const int compartments : {3, 5, 9}) {
    const ChainModel model{compartments, kLocal};
    if (compartments == 3)
      add(with_population(small_case({45, 30}, model), compartments), 2, 0, true);
    Setup large = with_population(large_case(u64{9 << 10} * planes_for(compartments),
                                             compartments == 5 ? kPeriodic : kClosed, model, 0),
                                  compartments, compartments != 3);
    // A ring that has no doses left still fills its queue.
    large.policies[0].push_back({.doses = 1,
                                 .start = 1,
                                 .strategy = kStrategy<kernels::Ring>,
                                 .stockpile = 0,
                                 .queue = true});
    large.tally_actions();
    add(large, 1, 2);
  }
  // The tallest strips, in three blocks.
  add(large_case(130 << 10, kPeriodic, {3, kMeanMatched}, 3), 1, 16);
  std::set<u64> shared_memories;
  for (const CudaDevice& device : devices) shared_memories.insert(device.shared_memory);
  constexpr u64 kBesideTheLattice = 2300;
  for (const u64 bytes : shared_memories)
    add(large_case(bytes - kBesideTheLattice, kClosed, {3, kLocal}, 2), 1, 5);
}

Verification::Case& Verification::add(const Setup& plan, u32 replicates, u32 strip_rows,
                                      bool with_variant) {
  const Geometry& geometry = plan.geometry;
  std::vector<ParameterSet> sets{plan};
  if (with_variant) sets.push_back(variant_of(plan));
  return cases_.emplace_back(
      Case{fmt::format("{} compartments {}on {} x {} at radius {}", plan.model.compartment_count,
                       plan.counts ? "with head counts " : "", geometry.width, geometry.height,
                       geometry.radius),
           plan, sets, replicates, strip_rows,
           run_records(*make_reference_backend(threads_), all_jobs(plan, sets, replicates))});
}

std::string Verification::Case::failure_on(Backend& backend) const {
  const std::vector<Job> jobs = all_jobs(plan, sets, replicates);
  std::string difference = first_difference(expected, run_records(backend, jobs));
  if (is_resumed) {
    const std::unique_ptr<Backend> reference = make_reference_backend(1);
    if (difference.empty())
      difference = first_difference_when_resumed(backend, *reference, jobs, expected);
    if (difference.empty()) difference = first_difference_in_step_ranges(backend, *reference, jobs);
    if (difference.empty())
      difference = first_difference_from_given_starts(backend, *reference, jobs);
  }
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
    if (one.plan.counts && !always_tiles) continue;  // Count lattices have only tiles.
    CudaOptions options{{device}, threads_, always_tiles};
    options.resident_if_possible = true;
    options.strip_rows = one.strip_rows;
    if (one.strip_rows != 0) options.blocks_per_launch = 3;
    if (one.is_resumed) options.steps_per_window = 2;  // Jobs are saved between windows.
    if (std::string failure = one.failure_on(*make_cuda_backend(options)); !failure.empty())
      return failure;
    if (always_tiles || one.replicates == 1) continue;
    // Again with replicates that share a warp, and with their statistics gathered on the device.
    options.resident_threads = 4U << (&one - cases_.data()) % 3;
    const std::string difference = first_difference_when_gathered(
        *make_cuda_backend(options), all_jobs(one.plan, one.sets, one.replicates), one.expected);
    if (!difference.empty()) return fmt::format("{}, {}", one.name, difference);
    if (!one.is_resumed) continue;
    if (std::string failure = one.failure_on(*make_cuda_backend(options)); !failure.empty())
      return failure;
  }
  return "";
}

std::string Verification::first_failure_when_full(const CudaDevice& device,
                                                  bool always_tiles) const {
  // A multiprocessor holds up to 8 warps of the resident kernel, with up to 16 replicates each, or
  // 512 threads of the tiled update, with strips of up to 16 words.
  constexpr u32 kResidentJobs = 320;
  constexpr u32 kTiledWords = 512 * 16;
  constexpr u32 kTiledWidth = 1000;
  const Setup plan =
      always_tiles ? crowd_case({kTiledWidth, kTiledWords / 32 * device.multiprocessors + 3}, 2)
                   : crowd_case({28, 28}, 4);
  const ParameterSet& parameters = plan;
  const std::vector<Job> jobs = all_jobs(
      plan, {&parameters, 1}, always_tiles ? 2 : kResidentJobs * device.multiprocessors + 3);
  // The reference would be too slow here. The other cases compare the CPU with it.
  const std::vector<FullRecord> expected = run_records(*make_cpu_backend({threads_}), jobs);
  const std::unique_ptr<Backend> backend = make_cuda_backend({{device}, threads_, always_tiles});
  std::string difference = first_difference(expected, run_records(*backend, jobs));
  if (difference.empty() && !always_tiles)
    difference = first_difference_when_gathered(*backend, jobs, expected);
  return difference.empty()
             ? ""
             : fmt::format("{} replicates of {} x {} that fill the GPU, {}", jobs.size(),
                           plan.geometry.width, plan.geometry.height, difference);
}

double measure_speed(Backend& backend, u32 side, double min_seconds) {
  Setup plan = chain_plan({side, side}, {3, Transmission::kMeanMatched});
  constexpr u32 kFullLength = 1024;
  for (u64 steps = 1;; steps *= 2) {
    plan.schedule.steps = plan.schedule.record_every = std::min<u64>(steps, kFullLength);
    const auto replicates = static_cast<u32>(steps / plan.schedule.steps);
    const auto start = std::chrono::steady_clock::now();
    run_records(backend, plan, replicates);
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    if (elapsed.count() >= min_seconds)
      return static_cast<double>(steps * plan.geometry.cells()) / elapsed.count();
  }
}

}  // namespace epigrid::host
