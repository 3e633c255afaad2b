// What one replicate of a count lattice does between the passes over its cells.
//
// The census has kMaxCompartments counts for each group. It is taken from the cells once, and then
// follows the moves.
#pragma once

#include "kernels/core/outcome.hpp"
#include "kernels/counts/step.hpp"
#include "kernels/strategies/strategy.hpp"

namespace epigrid::kernels {

/// Returns the individuals of any group that are in some states.
EPIGRID_INLINE u64 census_of(const ModelTables& model, const u64* census, u32 states) {
  u64 total = 0;
  EPIGRID_NO_UNROLL
  for (int group = 0; group < model.group_count; ++group, census += kMaxCompartments)
    total += sum_over(census, states);
  return total;
}

/// Fills a view's hazards for one step, after the rates that vary by cell. Threads may divide the
/// calls between them.
struct CountHazardMaker {
  const CountView& view;
  const u64* census;
  const double* rates;

  EPIGRID_INLINE void fill_state(int group, int c) const {
    const ModelTables& model = *view.model;
    const Compartment& state = model.compartments[c];
    RuleHazard* const table = view.hazards + group * model.rule_count;
    float total = 0;
    bool varies = false;
    EPIGRID_NO_UNROLL
    for (int r = state.first_rule; r < state.first_rule + state.rule_count; ++r) {
      table[r] = entry_of(group, r);
      total += table[r].base;
      varies = varies || model.rules[r].contact_set != kNone || table[r].has_local_factor();
    }
    if (state.rule_count == 0) return;
    const portable::Chance chance = portable::chance_of_leaving(model.scheme, total);
    table[state.first_rule].leaves = chance.p;
    table[state.first_rule].stays = chance.q;
    table[state.first_rule].leaving_hazard = chance.hazard;
    table[state.first_rule].state_varies = varies;
  }

  EPIGRID_INLINE void fill_births_and_movement(int group) const {
    const ModelTables& model = *view.model;
    EPIGRID_NO_UNROLL
    for (int r = model.rule_count - model.birth_count; r < model.rule_count; ++r)
      view.hazards[group * model.rule_count + r] = entry_of(group, r);
    if (!view.movement.walks()) return;
    RuleHazard& entry = view.movement_hazard(group) = {};
    entry.base = bounded(rates[view.movement.rate * model.group_count + group] * model.dt);
    entry.program = program_of(view.movement.rate, group);
  }

  /// Fills a field's entry in `jump_hazards`. Returns a `failure_code` if a rate that varies by
  /// cell has made it too high, and otherwise 0.
  EPIGRID_INLINE u64 fill_field(int field) const {
    const ModelTables& model = *view.model;
    float highest = 0;
    u64 failure = 0;
    EPIGRID_NO_UNROLL
    for (u32 left = view.groups_of(field % view.pattern.classes); left != 0; left &= left - 1) {
      EPIGRID_NO_UNROLL
      for (int r = 0; r < model.rule_count; ++r) {
        if (model.rules[r].contact_set != field / view.pattern.classes) continue;
        const float hazard = cumulative_hazard(lowest_bit(left), r);
        highest = larger(highest, hazard);
        if (program_of(model.rules[r].rate, 0) != kNone &&
            hazard * view.pattern.jump > kMaxJumpAttempts)
          failure = failure_code(FailureCause::kTooManyJumps, model.rules[r].rate, 0);
      }
    }
    view.jump_hazards[field] = failure == 0 ? highest : 0;
    return failure;
  }

  EPIGRID_INLINE RuleHazard entry_of(int group, int r) const {
    const Rule& rule = view.model->rules[r];
    const double hazard = hazard_of(group, r);
    RuleHazard entry{};
    entry.program = program_of(rule.rate, group);
    entry.scaled_in_areas = scaled_in_areas(rule, group);
    if (rule.contact_set == kNone) {
      entry.base = bounded(hazard);
    } else {
      entry.base = bounded(hazard * long_range_contacts(group, rule.contact_set));
      entry.per_contact = bounded(hazard);
      entry.cumulative = cumulative_hazard(group, r);
    }
    return entry;
  }

  EPIGRID_INLINE int program_of(int rate, int group) const {
    if (view.rate_programs.count == 0) return kNone;
    return view.rate_programs.program_of[rate * view.model->group_count + group];
  }

  EPIGRID_INLINE u32 scaled_in_areas(const Rule& rule, int group) const {
    if (rule.scaled_as == kNone) return 0;
    u32 scaling = 0;
    EPIGRID_NO_UNROLL
    for (u32 a = 0; a < view.actions.size; ++a) {
      const Action& action = view.actions[a];
      if (!action.scales_everywhere() && has_bit(action.scaled_flows, rule.scaled_as) &&
          view.tallies.on(a) != 0 && action.concerns(group))
        scaling |= 1U << a;
    }
    return scaling;
  }

  /// Returns a bound on a rule's local factor in all cells.
  EPIGRID_INLINE double max_local_factor(const Rule& rule, int group) const {
    const int program = program_of(rule.rate, group);
    double factor = program != kNone ? portable::from_bits(view.max_cell_rates[program]) : 1;
    EPIGRID_NO_UNROLL
    for (u32 left = scaled_in_areas(rule, group); left != 0; left &= left - 1)
      factor *= larger(view.actions[lowest_bit(left)].factor, 1.0);
    return factor;
  }

  /// Converts a hazard to a float that neither overflows in sums nor is subnormal.
  EPIGRID_INLINE static float bounded(double hazard) {
    return hazard < 0x1p-100 ? 0 : static_cast<float>(smaller(hazard, 0x1p100));
  }

  EPIGRID_INLINE double hazard_of(int group, int r) const {
    const Rule& rule = view.model->rules[r];
    return scaled_rate(plain_rate(*view.model, rates, rule, group), rule, group, view.actions,
                       view.tallies) *
           view.model->dt;
  }

  /// Returns `RuleHazard::cumulative` for the rule `last`.
  EPIGRID_INLINE float cumulative_hazard(int group, int last) const {
    const ModelTables& model = *view.model;
    const Rule& rule = model.rules[last];
    double sum = 0;
    EPIGRID_NO_UNROLL
    for (int r = model.compartments[rule.from].first_rule; r <= last; ++r) {
      if (model.rules[r].contact_set == rule.contact_set)
        sum += hazard_of(group, r) * max_local_factor(model.rules[r], group);
    }
    return bounded(sum);
  }

  /// Returns `long_range` times the share of a contact set among everyone, as a group meets it.
  EPIGRID_INLINE double long_range_contacts(int group, int set) const {
    const ModelTables& model = *view.model;
    if (model.long_range == 0) return 0;
    const u32 members = model.contact_sets[set].members;
    const bool has_matrix = view.class_weights != nullptr;
    double cases = 0;
    EPIGRID_NO_UNROLL
    for (int other = 0; other < model.group_count; ++other) {
      cases += (has_matrix ? view.class_weights[group * model.group_count + other] : 1.0) *
               static_cast<double>(sum_over(census + other * kMaxCompartments, members));
    }
    const u64 heads = has_matrix && !view.pattern.by_density
                          ? sum_over(census + group * kMaxCompartments, view.inside())
                          : census_of(model, census, view.inside());
    return heads == 0 ? 0 : model.long_range * cases / static_cast<double>(heads);
  }
};

/// Counts a step's `move_slots` into the census and the record, and clears them.
EPIGRID_INLINE void count_moves(const CountView& view, u64* moves, u64* census, Outcome& outcome) {
  const ModelTables& model = *view.model;
  EPIGRID_NO_UNROLL
  for (int group = 0; group < model.group_count; ++group) {
    EPIGRID_NO_UNROLL
    for (int r = 0; r < model.rule_count; ++r, ++moves) {
      const Rule& rule = model.rules[r];
      const u64 count = *moves;
      *moves = 0;
      if (rule.from != kNone) census[group * kMaxCompartments + rule.from] -= count;
      if (rule.to != kNone) census[group * kMaxCompartments + rule.to] += count;
      if (rule.infects != 0) outcome.infections += count;
      if (rule.flow != kNone) view.tallies.flow(rule.flow) += count;
      if (view.first_group_stratum == kNone) continue;
      const u32 stratum = view.first_group_stratum + group;
      if (rule.infects != 0) view.tallies.in_stratum(stratum, 0) += count;
      if (rule.flow != kNone) view.tallies.in_stratum(stratum, 1 + rule.flow) += count;
    }
  }
  outcome.scaled_updates += *moves;
  *moves = 0;
  ++outcome.steps;
  if (model.birth_count != 0 &&
      census_of(model, census, low_bits(model.compartment_count)) >> kMaxCellBits != 0) {
    *view.failure = larger(*view.failure, failure_code(FailureCause::kTooManyInAll,
                                                       model.rules[model.rule_count - 1].rate, 0));
  }
}

/// Calls `add(total, doses)` for each stratum's total that some doses in a cell count in.
template <class Add>
EPIGRID_INLINE void count_in_strata(const CountView& view, u32 action, u32 cell, int group,
                                    u32 doses, const Add& add) {
  const TallyShape& shape = view.tallies.shape;
  if (shape.stratified == 0 || action >= shape.actions) return;
  const u32 column = 1 + shape.flows + action;
  if (view.first_group_stratum != kNone)
    add(view.tallies.in_stratum(view.first_group_stratum + group, column), doses);
  if (view.tallies_zones && view.zones.zone_at(cell) < view.zones.count)
    add(view.tallies.in_stratum(view.zones.zone_at(cell), column), doses);
}

/// Calls `add(total, count)` for each of a cell's counts, with its entry in a row of the counts by
/// zone.
template <class Add>
EPIGRID_INLINE void count_in_zone(const CountView& view, u32 row, u32 cell, const Add& add) {
  const ModelTables& model = *view.model;
  const u32 zone = view.zones.zone_at(cell);
  if (zone >= view.zones.count) return;
  EPIGRID_NO_UNROLL
  for (int state = 0; state < model.compartment_count; ++state) {
    const int c = state < model.first_later_stage ? state : model.stage_of[state];
    add(view.tallies
            .by_zone()[(row * view.zones.count + zone) * model.inhabited_compartments() + c],
        portable::count_in(view, cell, low_bits(model.group_count), 1U << state));
  }
}

struct PulseStart {
  u64 doses;
  bool fills_queue;  ///< Whether the pulse's ring joins a queue, even if no dose is left.
};

/// Pulls the action's trigger if that is due, and returns what its pulse has to do.
EPIGRID_INLINE PulseStart begin_pulse(const ModelTables& model, const Action& action, u32 index,
                                      const u64* census, const Outcome& outcome,
                                      const Tallies& tallies) {
  const PulseCounts found{census_of(model, census, model.infected.members),
                          census_of(model, census, action.watch)};
  if (found.pull_trigger(action)) tallies.on(index) = 1;
  return {doses_due(action, index, found, outcome, tallies, outcome.steps),
          action.queue && pulse_happens(action, index, found, outcome, tallies, outcome.steps)};
}

/// Counts a pulse into the census and the record. `taken`, which is cleared, has those that the
/// pulse moved, laid out as the census is.
EPIGRID_INLINE void count_pulse(const ModelTables& model, const Action& action, u32 index,
                                u64 given, u64* taken, u64* census, Outcome& outcome,
                                const Tallies& tallies) {
  u64 moved = 0;
  EPIGRID_NO_UNROLL
  for (int slot = 0; slot < census_slots(model); ++slot) {
    census[slot] -= taken[slot];
    census[slot - slot % kMaxCompartments + action.to] += taken[slot];
    moved += taken[slot];
    taken[slot] = 0;
  }
  if (action.in_doses) outcome.doses += given;
  if (tallies.shape.actions == 0) return;
  tallies.given(index) += given;
  tallies.moved(index) += moved;
}

/// Records the state after `outcome.steps` steps, and returns whether the replicate is over.
/// `total` is scratch.
EPIGRID_INLINE bool observe_counts(const ModelTables& model, const Schedule& schedule,
                                   const Actions& actions, const u64* census, Census& total,
                                   Outcome& outcome, const RecordView& record) {
  EPIGRID_NO_UNROLL
  for (int c = 0; c < kMaxCompartments; ++c) total.counts[c] = census_of(model, census, 1U << c);
  const bool over = observe(model, schedule, actions, total, outcome, record);
  u64* row = model.has_groups() ? record.group_row(model, schedule, outcome.steps, over) : nullptr;
  if (row == nullptr) return over;
  EPIGRID_NO_UNROLL
  for (int group = 0; group < model.group_count; ++group) {
    EPIGRID_NO_UNROLL
    for (int c = 0; c < model.inhabited_compartments(); ++c)
      *row++ = model.all_stages(census + group * kMaxCompartments, c);
  }
  return over;
}

}  // namespace epigrid::kernels
