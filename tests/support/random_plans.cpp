#include "tests/support/random_plans.hpp"

#include <fmt/core.h>

#include <numeric>
#include <random>

namespace epigrid::testing {
namespace {

using namespace kernels;

/// Uses the engine's raw output, as the standard distributions differ between libraries.
class Dice {
 public:
  explicit Dice(unsigned seed) : engine_(seed) {}

  u32 below(u64 limit) { return static_cast<u32>(engine_() % limit); }
  int index(int limit) { return static_cast<int>(below(limit)); }
  bool one_in(u32 odds) { return below(odds) == 0; }
  double fraction() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }
  u64 bits() { return engine_(); }

  template <class T>
  T pick(std::initializer_list<T> choices) {
    return choices.begin()[below(choices.size())];
  }

 private:
  std::mt19937_64 engine_;
};

Geometry random_geometry(Dice& dice, u64 most_cells) {
  Geometry geometry;
  geometry.radius = dice.one_in(2) ? 1 : 1 + dice.index(kMaxRadius);
  geometry.neighbourhood = dice.pick({Neighbourhood::kMoore, Neighbourhood::kVonNeumann});
  geometry.boundary = dice.pick({Boundary::kClosed, Boundary::kPeriodic});
  most_cells /= geometry.radius;
  const u32 width =
      dice.pick<u32>({1, 1 + dice.below(9), 1 + dice.below(40), 31 + dice.below(3),
                      57 + dice.below(16), 100, 1 + dice.below(300), 2040 + dice.below(2200)});
  geometry.width = static_cast<u32>(std::min<u64>(width, most_cells));
  const u64 tallest = std::min<u64>(most_cells / geometry.width, 300);
  geometry.height =
      1 + dice.below(dice.pick<u64>({1, std::min<u64>(4, tallest), tallest, tallest, tallest}));
  return geometry;
}

u32 any_set(Dice& dice, int count) {
  return dice.one_in(2) ? 1U << dice.index(count) : 1 + dice.below(low_bits(count));
}

ModelSpec random_model(Dice& dice) {
  ModelSpec model;
  const int count = dice.pick({1, 2, 3, 3, 3, 4, 4, 5, 8, 9, 16});
  model.compartment_count = count;
  model.infected = any_set(dice, count);
  model.scheme = dice.pick({Scheme::kExponential, Scheme::kEuler});
  model.transmission =
      dice.pick({Transmission::kLocal, Transmission::kMeanMatched, Transmission::kPublished});
  model.long_range = dice.pick({0.0, 0.0, 0.0, dice.fraction(), 1.0});
  model.dt = dice.pick({1.0, 0.1, 0.25});
  model.has_empty_cells = count < kMaxCompartments && dice.one_in(4);
  const bool one_set = !dice.one_in(3);
  const bool one_source = dice.one_in(12);
  const int transitions = dice.index(one_source ? 24 : 2 * count + 3);
  for (int i = 0; i < transitions; ++i) {
    const u32 contact = one_set ? model.infected : any_set(dice, count);
    model.transitions.push_back(
        {one_source ? 0 : dice.index(count), dice.index(count), i, dice.one_in(2) ? contact : 0});
  }
  const int flows = dice.pick({0, 0, 1, 3, kMaxFlows});
  for (TransitionSpec& transition : model.transitions)
    transition.flow = flows == 0 || dice.one_in(4) ? kNone : dice.index(flows);
  return model;
}

RateTable random_rates(Dice& dice, std::size_t columns, const Plan& plan) {
  const ModelTables& model = plan.model;
  const u32 steps = plan.schedule.steps;
  RateTable rates{columns, {}};
  rates.values.resize(rates.columns * (dice.one_in(3) ? std::max(steps, 1U) : 1));
  for (double& rate : rates.values) {
    const double scale = dice.pick({0.003, 0.05, 0.05, 0.3, 0.3, 0.3, 2.0});
    rate = (dice.one_in(8) ? dice.pick({0.0, 1.0, 0.5, 1e9}) : scale * dice.fraction()) / model.dt;
  }
  return rates;
}

void add_random_start(Dice& dice, Setup& plan) {
  const int count = plan.model.inhabited_compartments();
  u64 left = plan.geometry.cells();
  if (plan.model.empty != 0 || dice.one_in(6)) {
    plan.map = Snapshot(plan.geometry, plan.model.plane_count);
    const u32 odds = dice.pick({1, 3, 50});
    for (u64 cell = 0; cell < plan.geometry.cells(); ++cell) {
      const int last = plan.model.compartment_count - 1;
      const int compartment = dice.one_in(odds) ? dice.pick({last, dice.index(last + 1)}) : 0;
      plan.map.set(plan.geometry, cell % plan.geometry.width, cell / plan.geometry.width,
                   compartment);
      left -= compartment != 0 ? 1 : 0;
    }
  }
  for (int c = 1; c < count; ++c) {
    plan.initial_counts[c] = dice.below(1 + left / dice.pick({1, count, count, 40, 1000}));
    left -= plan.initial_counts[c];
  }
  plan.initial_counts[0] = left;
  for (u32 patches = dice.below(3); patches > 0; --patches) {
    const u32 x = dice.below(plan.geometry.width);
    const u32 y = dice.below(plan.geometry.height);
    plan.patches.push_back(
        {{x, y, 1 + dice.below(plan.geometry.width - x), 1 + dice.below(plan.geometry.height - y)},
         dice.index(count)});
  }
}

Action random_pulses(Dice& dice, const Setup& plan) {
  const int count = plan.model.inhabited_compartments();
  Action action;
  if (count == 1 || dice.one_in(4)) return action;
  action.doses = 1 + dice.below(1 + plan.geometry.cells() / dice.pick({1, 10, 100}));
  action.start = dice.below(4);
  action.every = 1 + dice.below(3);
  action.stop = dice.one_in(3) ? action.start + dice.below(5) : kNever;
  action.strategy = dice.index(Strategies::kNames.size());
  if (Strategies::has_ring(action)) {
    action.radius = 1 + dice.below(dice.pick({1, 3, 3, 30}));
    action.inner_radius = dice.one_in(2) ? 0 : dice.below(action.radius + 1);
  }
  if (Strategies::has_regions(action) && !dice.one_in(6)) {
    action.region_rows = 1 + dice.below(5);
    action.region_columns = 1 + dice.below(dice.pick({3, 40}));
  }
  action.delay = dice.one_in(2) ? 0 : dice.below(6);
  if (dice.one_in(3))
    action.efficacy = dice.pick({u64{0}, dice.bits() >> kWordBits, dice.bits() >> kWordBits});
  if (dice.one_in(4)) action.stockpile = dice.below(3 * action.doses);
  if (dice.one_in(4)) action.trigger = dice.below(1 + plan.geometry.cells() / dice.pick({2, 20}));
  const int from = dice.one_in(2) ? 0 : dice.index(count);
  action.from = 1U << from;
  action.to = (from + 1 + dice.index(count - 1)) % count;
  action.preventive = dice.one_in(2);
  if (dice.one_in(8)) action.doses = kAllDoses;
  if (dice.one_in(3)) action.from |= any_set(dice, count) & ~(1U << action.to);
  if (dice.one_in(3)) action.offered_to = any_set(dice, count) | 1U << from;
  if (dice.one_in(3)) action.around = any_set(dice, count);
  return action;
}

Action random_scaling(Dice& dice, const Setup& plan) {
  Action action;
  action.scaled_flows = 1 + dice.below(low_bits(plan.model.flow_count));
  action.factor = dice.pick({0.0, 0.1, dice.fraction(), 7.0});
  action.start = dice.below(3);
  action.stop = dice.one_in(2) ? action.start + dice.below(6) : kNever;
  return action;
}

/// It is likely to be crossed, since it lies near the cells that are watched at the start.
u64 random_trigger(Dice& dice, const Setup& plan, u32 watched) {
  const u64 cells = Census{plan.initial_counts}.count_in(watched);
  return cells - cells / 4 + dice.below(2 + cells / 2);
}

/// It keeps within the plan's tallies.
Policy random_policy(Dice& dice, const Setup& plan) {
  if (plan.tallied_actions == 0) return {random_pulses(dice, plan)};
  Policy policy(dice.one_in(2) ? plan.tallied_actions : dice.below(plan.tallied_actions + 1));
  for (Action& action : policy) {
    const bool scales = plan.model.flow_count > 0 && dice.one_in(3);
    action = scales ? random_scaling(dice, plan) : random_pulses(dice, plan);
    action.in_doses = dice.one_in(2);
    if (dice.one_in(2)) action.watch = any_set(dice, plan.model.inhabited_compartments());
    if ((scales || action.watch != 0) && !dice.one_in(3))
      action.trigger = random_trigger(dice, plan, action.watched(plan.model.infected.members));
    if (scales) action.release = action.trigger - dice.below(1 + action.trigger / 4);
  }
  return policy;
}

}  // namespace

Setup random_plan(unsigned seed, u64 most_cells) {
  Dice dice(seed);
  Setup plan;
  plan.geometry = random_geometry(dice, most_cells);
  const ModelSpec model = random_model(dice);
  plan.model = build_tables(model, plan.geometry);
  plan.schedule = {dice.below(9), 1 + dice.below(3), dice.one_in(3)};
  plan.rates = random_rates(dice, model.transitions.size(), plan);
  plan.seed = dice.bits();
  add_random_start(dice, plan);
  plan.tallied_actions = dice.pick({0, 0, 1, 2, 4});
  plan.tallies_compartments = dice.one_in(3);
  plan.maps_arrivals = dice.one_in(2);
  for (u32 policies = 1 + dice.below(2); policies > 0; --policies)
    plan.policies.push_back(random_policy(dice, plan));
  plan.snapshot_steps.resize(plan.schedule.steps + 1);
  std::iota(plan.snapshot_steps.begin(), plan.snapshot_steps.end(), 0);
  return plan;
}

std::vector<ParameterSet> random_sets(unsigned seed, const Setup& plan, int count) {
  Dice dice(~seed);
  std::vector<ParameterSet> sets(count, plan);
  for (ParameterSet& set : std::span(sets).subspan(1)) {
    set.rates = random_rates(dice, plan.rates.columns, plan);
    for (u64& cells : set.initial_counts) cells = dice.one_in(3) ? 0 : dice.below(cells + 1);
    set.policies = {random_policy(dice, plan)};
  }
  std::swap(sets.front(), sets[dice.index(count)]);
  return sets;
}

std::string describe(const Setup& plan) {
  return fmt::format("{} x {}, radius {}, {}, {} compartments, {} rules, {} contact sets, {} steps",
                     plan.geometry.width, plan.geometry.height, plan.geometry.radius,
                     plan.geometry.periodic() ? "periodic" : "closed", plan.model.compartment_count,
                     plan.model.rule_count, plan.model.contact_set_count, plan.schedule.steps);
}

}  // namespace epigrid::testing
