#include "host/engine/self_check.hpp"

#include <fmt/format.h>

#include <map>
#include <mutex>
#include <random>

#include "host/engine/trial_landscape.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/reference/given_starts.hpp"
#include "kernels/resuming.hpp"

namespace epigrid::host {
namespace {

using namespace kernels;

constexpr u32 kMiniatureSteps = 4;
constexpr u32 kMiniatureRegionRows = 3;

/// Returns a key made of all that decides which code a policy runs.
std::string kind_of(const Policy& policy) {
  std::string kind;
  for (const Action& action : policy) {
    kind +=
        fmt::format("{} {} {}", action.area != kEverywhere, action.by_zone, action.round.is_used());
    kind +=
        fmt::format(" {} {} {} {} {} {} {} {} {}", action.once, action.queue, action.watched_flows,
                    action.watches_infections, action.window != 0, action.lag != 0,
                    action.scales_ring, action.is_timer, action.imports_infection);
    if (action.doses == 0) {
      kind += fmt::format("[{} {} {}]", action.scaled_flows, action.watch, action.groups);
      continue;
    }
    kind += fmt::format("[{} {} {} {} {} {} {} {} {} {} {} {} {} {} {}]", action.strategy,
                        action.from, action.to, action.regions() > 1, action.radius > kMaxRadius,
                        action.inner_radius > 0, action.delay > 0, action.efficacy < kCertain,
                        action.preventive, action.offered_to, action.around, action.watch,
                        action.in_doses, action.groups, action.schedule != nullptr);
  }
  return kind;
}

/// Returns the first policy of each kind.
std::map<std::string, Policy> policy_kinds(const ParameterSet& parameters) {
  std::map<std::string, Policy> kinds;
  for (const Policy& policy : parameters.policies) kinds.emplace(kind_of(policy), policy);
  return kinds;
}

std::string structure_of(const Plan& plan, const ParameterSet& parameters) {
  const ModelTables& model = plan.model;
  std::string text = fmt::format("{} {} {} {} {} {} {} {} {}", plan.geometry.radius,
                                 static_cast<int>(plan.geometry.neighbourhood),
                                 plan.geometry.periodic(), model.compartment_count, model.empty,
                                 model.infected.members, static_cast<int>(model.scheme),
                                 static_cast<int>(model.transmission), model.long_range > 0);
  text +=
      fmt::format(" {} {} {}", plan.tallied_actions, plan.tallies_compartments, plan.maps_arrivals);
  text += fmt::format(" {} {} {} {} {}", model.group_count, model.group_planes,
                      plan.placed_groups(), plan.contact_weights.size(), model.jump_planes);
  text +=
      fmt::format(" {} {} {} {}", plan.jumps.has_direction, static_cast<int>(plan.movement.kind),
                  plan.movement.states, plan.movement.walls.words.empty());
  if (const std::optional<CountPlan>& counts = plan.counts) {
    text += fmt::format(" {} {} {} {} {}", counts->landscape.zones.count != 0, plan.tallies_zones,
                        plan.tallies_groups, plan.tallies_final_zones, plan.records_zones);
    for (const CellRate& cell_rate : counts->landscape.cell_rates) {
      text += fmt::format(" rate {} {}:", cell_rate.rate, cell_rate.differs_by_group);
      for (const auto& [operation, operand] : cell_rate.code)
        text += fmt::format(" {}.{}", static_cast<u32>(operation), operand);
    }
    text += fmt::format(" counts {} {} {} {} {}", counts->heads.size(), counts->cases.empty(),
                        counts->own_cell.has_value(), counts->per.has_value(), counts->outside);
  }
  for (const Rule& rule : std::span(model.rules.data(), model.rule_count)) {
    text +=
        fmt::format(", {} {} {} {} {}", rule.from, rule.to, rule.flow, rule.scaled_as,
                    rule.contact_set == kNone ? 0 : model.contact_sets[rule.contact_set].members);
  }
  for (const auto& [kind, policy] : policy_kinds(parameters)) text += "; " + kind;
  return text;
}

/// Scales an action down to the miniature. Its pulses are at steps 1 and 3, and the second uses up
/// a stockpile. Scaling starts at step 1.
Action shrunk(Action action) {
  action.doses = action.doses == 0 ? 0 : 37;
  action.stockpile = 60;
  action.start = 1;
  action.every = 2;
  static constexpr std::array<u64, 2> kSchedule{37, 29};
  action.stop = kMiniatureSteps;
  if (action.schedule != nullptr) action.schedule = kSchedule.data();
  action.trigger = std::min<u64>(action.trigger, 1);
  action.release = std::min(action.release, action.trigger);
  action.delay = std::min(action.delay, 1U);
  action.window = std::min(action.window, 2U);
  action.lag = std::min(action.lag, 1U);
  action.region_rows = std::min(action.region_rows, kMiniatureRegionRows);
  action.region_columns = std::min(action.region_columns, 5U);
  action.radius = std::min<u32>(action.radius, kMaxRadius + 2);
  action.inner_radius = std::min(action.inner_radius, 2U);
  action.factor = std::min(action.factor, 2.0);
  if (action.round.is_used()) {
    action.radius = 4;
    action.round = {1.25, 2, 15};
  }
  return action;
}

/// Returns the miniature's rates. Every other step has the plan's own. Those may be too low to move
/// anyone here, so the other steps give each transition a fair chance. Births, and rates that vary
/// by cell, never have more than that, so that no step fails.
RateTable mixed_rates(const Plan& plan, const RateTable& own_rates) {
  const auto could_fail = [&](int rate) {
    const std::span<const Rule> rules(plan.model.rules.data(), plan.model.rule_count);
    return plan.counts &&
           (plan.counts->varies_by_cell(rate) ||
            std::ranges::count(rules.last(plan.model.birth_count), rate, &Rule::rate) != 0);
  };
  RateTable rates{own_rates.columns, {}};
  for (u32 step = 0; step < kMiniatureSteps; ++step) {
    const double* own = own_rates.at(u64{plan.schedule.steps} * step / kMiniatureSteps);
    for (std::size_t column = 0; column < rates.columns; ++column) {
      const double chance = 0.3 / static_cast<double>(1 + column % 4);
      rates.values.push_back(step % 2 == 0 &&
                                     !could_fail(static_cast<int>(column) / plan.model.group_count)
                                 ? own[column]
                                 : std::min(chance / plan.model.dt, kMaxRate));
    }
  }
  return rates;
}

void add_groups(const Plan& plan, Setup& small) {
  const Geometry& geometry = small.geometry;
  ModelTables& model = small.model;
  model.group_sizes = {};
  if (plan.placed_groups() == 0) small.group_map = Snapshot(geometry, model.group_planes);
  for (u32 y = 0; y < geometry.height; ++y) {
    for (u32 x = 0; x < geometry.width; ++x) {
      const auto group = static_cast<int>((x + y) % model.group_count);
      small.group_map.set(geometry, x, y, group);
      model.group_sizes[group] +=
          has_bit(model.empty, small.map.compartment_at(geometry, x, y)) ? 0 : 1;
    }
  }
  small.contact_weights = plan.contact_weights;
}

/// Gives the miniature head counts from none to thousands, so that every sampler is used. With
/// jumps there are fewer, since each takes time.
void add_head_counts(const Plan& plan, Setup& small) {
  const u32 most = plan.model.jump_planes != 0 ? 24 : 3000;
  std::minstd_rand scatter;
  std::vector<u32> heads(small.geometry.cells());
  for (u32& count : heads) count = scatter() % most;
  for (u32& count : heads) count >>= scatter() % 8;
  CountSpec spec = *plan.counts;
  spec.heads.assign(spec.heads.size(), {0, std::make_shared<const std::vector<u32>>(heads)});
  if (spec.heads.size() > 1) small.group_map = {};
  for (CaseGrid& cases : spec.cases) cases.counts = {1};
  if (spec.per) spec.per = most;
  const Landscape& own = plan.counts->landscape;
  spec.landscape = trial_landscape(small.geometry, own.maps.size(),
                                   own.areas.size() / padded_cells(plan.geometry),
                                   std::min(own.zones.count, kMiniatureRegionRows));
  spec.landscape.cell_rates = own.cell_rates;
  for (CellRate& cell_rate : spec.landscape.cell_rates)
    cell_rate.code.push_back({CellOperation::kFraction});
  if (!plan.movement.walls.words.empty())
    small.movement.walls = trial_walls(small, spec.heads.data());
  small.tallies_zones = plan.tallies_zones;
  small.tallies_groups = plan.tallies_groups;
  small.tallies_final_zones = plan.tallies_final_zones;
  small.records_zones = plan.records_zones;
  small.patches.push_back({{50, 9, 3, 2}, small.patches.front().compartment, 2, true});
  add_counts(small, std::move(spec));
}

/// A few steps of the plan's model, and pulses of each kind that its policies have, on a small
/// lattice where every compartment has cells.
Setup miniature_of(const Plan& plan, const ParameterSet& parameters) {
  constexpr u32 kMixedColumns = 48;  // The rest start in compartment 0, so that rings have an edge.
  Setup small;
  small.geometry = plan.geometry;
  small.geometry.width = 70;
  small.geometry.height = 20;
  small.model = plan.model;
  small.rates = mixed_rates(plan, parameters.rates);
  small.schedule.steps = kMiniatureSteps;
  small.snapshot_steps = {kMiniatureSteps};
  small.seed = plan.seed;
  small.map = Snapshot(small.geometry, small.model.plane_count);
  std::minstd_rand scatter;
  for (u32 y = 0; y < small.geometry.height; ++y) {
    for (u32 x = 0; x < kMixedColumns; ++x)
      small.map.set(small.geometry, x, y, scatter() % small.model.compartment_count);
  }
  if (plan.model.has_groups()) add_groups(plan, small);
  small.jumps = plan.jumps;
  small.movement = plan.movement;
  if (!plan.movement.walls.words.empty()) small.movement.walls = trial_walls(small, nullptr);
  const int last = small.model.inhabited_compartments() - 1;
  small.initial_counts[last] = 5;
  small.patches = {{{30, 2, 4, 3}, last}};
  for (const auto& [kind, policy] : policy_kinds(parameters))
    std::ranges::transform(policy, std::back_inserter(small.policies.emplace_back()), shrunk);
  small.tallied_actions = plan.tallied_actions;
  small.tally_actions();
  small.tallies_compartments = plan.tallies_compartments;
  small.maps_arrivals = plan.maps_arrivals;
  if (plan.counts) add_head_counts(plan, small);
  return small;
}

/// Returns whether a step in which few cells move agrees, for which tiles have code of their own.
bool agrees_when_few_move(const CudaDevice& device, Setup miniature) {
  constexpr double kChance = 0.002;
  miniature.rates.values.assign(miniature.rates.columns,
                                std::min(kChance / miniature.model.dt, kMaxRate));
  miniature.policies.resize(1);
  return run_records(*make_cuda_backend({{device}, 1, true}), miniature, 2) ==
         run_records(*make_cpu_backend({1}), miniature, 2);
}

bool agrees_with_cpu(const CudaDevice& device, const Setup& miniature, SelfCheck check) {
  const std::vector<ParameterSet> sets{miniature, variant_of(miniature)};
  const std::vector<Job> jobs = all_jobs(miniature, sets, check == SelfCheck::kResume ? 2 : 1);
  const std::unique_ptr<Backend> cpu = make_cpu_backend({1});
  const std::vector<FullRecord> expected = run_records(*cpu, jobs);
  const auto agrees = [&](bool always_tiles) {
    CudaOptions options{{device}, 1, always_tiles};
    // A job is saved between windows, and only if some are still to come.
    if (check == SelfCheck::kResume) options.steps_per_window = 1;
    const std::unique_ptr<Backend> gpu = make_cuda_backend(options);
    if (check == SelfCheck::kResume)
      return first_difference_when_resumed(*gpu, *cpu, jobs, expected).empty();
    if (check == SelfCheck::kGivenStarts)
      return first_difference_from_given_starts(*gpu, *cpu, jobs).empty();
    if (check == SelfCheck::kStepRanges)
      return first_difference_in_step_ranges(*gpu, *cpu, jobs).empty();
    return run_records(*gpu, jobs) == expected;
  };
  if (miniature.counts) return agrees(true);  // Count lattices have one layout, and no gathering.
  if (!agrees(false) || !agrees(true)) return false;
  if (check != SelfCheck::kSteps) return true;
  if (miniature.model.tabulated && !agrees_when_few_move(device, miniature)) return false;
  CudaOptions packed{{device}};
  packed.resident_threads = 8;
  return first_difference_when_gathered(*make_cuda_backend(packed), jobs, expected).empty();
}

}  // namespace

std::string self_check(const CudaDevice& device, const Plan& plan, const ParameterSet& parameters,
                       SelfCheck check) {
  static std::mutex mutex;
  static std::map<std::tuple<int, std::string, std::string, SelfCheck>, bool> agrees;
  const std::tuple key{device.index, device.name, structure_of(plan, parameters), check};
  const auto failure = [&](std::string_view cause) {
    return fmt::format(
        "failed a trial of {}this model: {}. Run `epigrid verify`, and please report what it "
        "prints; --backend cpu needs no GPU",
        check == SelfCheck::kSteps ? "" : "saving and resuming ", cause);
  };
  const std::lock_guard lock(mutex);
  // An error is not remembered, since it may pass.
  try {
    if (!agrees.contains(key))
      agrees.emplace(key, agrees_with_cpu(device, miniature_of(plan, parameters), check));
  } catch (const OutOfDeviceMemory&) {
    return "has no memory left, even for a trial of this model; other programs may be using it";
  } catch (const GpuFault& fault) {
    return failure(fault.cause);
  } catch (const std::runtime_error& error) {
    return failure(error.what());
  }
  return agrees.at(key) ? "" : failure("its results differ from the CPU's");
}

}  // namespace epigrid::host
