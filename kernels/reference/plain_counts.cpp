// PlainCounts's step. Floats are combined in the order of counts/step.hpp, or the bits would
// differ.
#include "kernels/reference/plain_counts.hpp"

#include <cstdlib>
#include <numeric>

#include "kernels/counts/dispersal_table.hpp"
#include "kernels/counts/sampling/binomial.hpp"

namespace epigrid::kernels {

float PlainCounts::as_hazard(double hazard) {
  return hazard < 0x1p-100 ? 0 : static_cast<float>(std::min(hazard, 0x1p100));
}

PlainCounts::PlainCounts(const Job& job, Record& record)
    : PlainReplicate(job, record),
      counts_(job.plan->plane_words(), job.plan->state_planes()),
      histories_(job.actions().dose_histories()),
      by_history_(job.plan->plane_words(), static_cast<int>(histories_) * job.plan->state_planes()),
      first_infected_(job.plan->geometry.cells(), kNever),
      infections_(first_infected_.size()) {
  if (job.start == nullptr) {
    make_initial_state(*job.parameters);
  } else {
    counts_ = job.start->lattice(plan());
    note_arrivals_at(0);
  }
}

double PlainCounts::bytes_per_cell(const Plan& plan) {
  const int fields = plan.model.contact_set_count * plan.counts->pattern.classes;
  return sizeof(u32) *
         (2.0 * plan.state_planes() + 2 * fields + 8 + 2 * incoming_planes(plan) +
          static_cast<double>(plan.counts->landscape.cell_rates.size() * plan.model.group_count));
}

u64 PlainCounts::index_of(int group, int state, u64 cell) const {
  return (group * plan().model.compartment_count + state) * plan().geometry.cells() + cell;
}

u32 PlainCounts::count_in(u64 cell, u32 groups, u32 states) const {
  u32 count = 0;
  for (int group = 0; group < plan().model.group_count; ++group) {
    for (int state = 0; state < plan().model.compartment_count && has_bit(groups, group); ++state)
      count += has_bit(states, state) ? counts_.words[index_of(group, state, cell)] : 0;
  }
  return count;
}

Draw PlainCounts::draw(u64 cell, Use use, u32 index) const {
  return {{plan().seed, replicate(), record().outcome.steps}, static_cast<u32>(cell), use, index};
}

std::vector<u64> PlainCounts::group_census() const {
  std::vector<u64> census(u64{kMaxGroups} * kMaxCompartments);
  for (int group = 0; group < plan().model.group_count; ++group) {
    for (int state = 0; state < plan().model.compartment_count; ++state) {
      const u32* const plane = &counts_.words[index_of(group, state, 0)];
      census[group * kMaxCompartments + state] =
          std::accumulate(plane, plane + plan().geometry.cells(), u64{0});
    }
  }
  return census;
}

PlainCounts::Targets PlainCounts::individuals_in(u32 compartments) const {
  Targets targets;
  for (u64 cell = 0; cell < plan().geometry.cells(); ++cell)
    targets.push_back(count_in(cell, all_groups(), compartments));
  return targets;
}

float PlainCounts::sum_around(const std::vector<float>& values, u64 cell) const {
  const Geometry& geometry = plan().geometry;
  float sum = 0;
  for (int dx = -geometry.radius; dx <= geometry.radius; ++dx) {
    float column = 0;
    for (int dy = -geometry.radius; dy <= geometry.radius; ++dy) {
      const int distance = std::abs(dx) + std::abs(dy);
      if (distance == 0 ||
          (geometry.neighbourhood == Neighbourhood::kVonNeumann && distance > geometry.radius))
        continue;
      if (const std::optional<u64> other = cell_beside(cell, dx, dy)) column += values[*other];
    }
    sum += column;
  }
  return sum;
}

PlainCounts::Field PlainCounts::field_of(int contact_set, int own_class) const {
  const ModelTables& model = plan().model;
  const ContactPattern& pattern = plan().counts->pattern;
  const std::vector<float>& weights = plan().counts->class_weights;
  const u32 members = model.contact_sets[contact_set].members;
  const u32 own_groups = weights.empty() ? all_groups() : 1U << own_class;
  const u64 cells = plan().geometry.cells();
  Field field{std::vector<float>(cells), std::vector<float>(cells)};
  std::vector<float> heads;
  for (u64 cell = 0; cell < cells; ++cell) {
    heads.push_back(static_cast<float>(count_in(cell, own_groups, ~pattern.outside)));
    if (weights.empty())
      field.cases[cell] = static_cast<float>(count_in(cell, own_groups, members));
    for (int group = 0; group < model.group_count && !weights.empty(); ++group) {
      field.cases[cell] += weights[own_class * model.group_count + group] *
                           static_cast<float>(count_in(cell, 1U << group, members));
    }
  }
  std::vector<float> spread(cells);
  for (u64 cell = 0; cell < cells; ++cell) {
    float own = field.cases[cell] * pattern.own;
    spread[cell] = field.cases[cell] * pattern.neighbours;
    if (!pattern.by_density) {
      const float within_reach = sum_around(heads, cell) + (pattern.pooled ? heads[cell] : 0);
      if (within_reach == 0) own += spread[cell];
      own = heads[cell] > 0 ? own / heads[cell] : 0;
      spread[cell] = within_reach > 0 ? spread[cell] / within_reach : 0;
    }
    field.contacts[cell] = pattern.pooled ? spread[cell] : own;
  }
  for (u64 cell = 0; cell < cells; ++cell) field.contacts[cell] += sum_around(spread, cell);

  const std::vector<u64> census = group_census();
  double cases = 0;
  u64 everyone = 0;
  for (int group = 0; group < model.group_count; ++group) {
    const u64* const counts = &census[group * kMaxCompartments];
    cases += (weights.empty() ? 1.0 : weights[own_class * model.group_count + group]) *
             static_cast<double>(sum_over(counts, members));
    if (pattern.by_density || has_bit(own_groups, group))
      everyone += sum_over(counts, low_bits(kMaxCompartments) & ~pattern.outside);
  }
  if (everyone != 0) field.share = model.long_range * cases / static_cast<double>(everyone);
  return field;
}

double PlainCounts::hazard_of(int group, int rule) const {
  return rate_of(plan().model.rules[rule], group) * plan().model.dt;
}

float PlainCounts::jump_hazard_up_to(int group, int last_rule) const {
  const auto& rules = plan().model.rules;
  double sum = 0;
  for (int r = 0; r <= last_rule; ++r) {
    if (rules[r].from == rules[last_rule].from &&
        rules[r].contact_set == rules[last_rule].contact_set)
      sum += hazard_of(group, r) * max_local_factor(rules[r], group);
  }
  return as_hazard(sum);
}

Dispersal PlainCounts::current_dispersal(std::vector<u32>& areas) const {
  const CountPlan& counts = *plan().counts;
  const Geometry& geometry = plan().geometry;
  if (!counts.heads_can_grow) return counts.dispersal->view();
  const int classes = counts.pattern.classes;
  areas.assign(classes * SummedAreas::length(geometry), 0);
  Dispersal dispersal = counts.dispersal->changing_view(classes, areas.data());
  const Targets heads = individuals_in(~counts.outside);
  dispersal.choose_unit(geometry, std::accumulate(heads.begin(), heads.end(), u64{0}),
                        kMaxHeadsPerCell);
  const u64 pitch = geometry.width + 1;
  for (int k = 0; k < classes; ++k) {
    for (u64 cell = 0; cell < geometry.cells(); ++cell) {
      u32* const corner = &areas[k * SummedAreas::length(geometry) + cell + cell / geometry.width];
      corner[pitch + 1] =
          corner[pitch] + corner[1] - corner[0] +
          dispersal.in_units(count_in(cell, classes > 1 ? 1U << k : all_groups(), ~counts.outside));
    }
  }
  return dispersal;
}

int PlainCounts::rule_hit(int contact_set, const JumpTarget& target, float drawn) const {
  const ModelTables& model = plan().model;
  float so_far = 0;
  bool is_local = false;
  for (int r = 0; r < model.rule_count && target.group != kNone; ++r) {
    if (model.rules[r].from != target.state || model.rules[r].contact_set != contact_set) continue;
    const std::optional<float> factor = local_factor(model.rules[r], target.group, target.cell);
    is_local = is_local || factor;
    so_far = is_local ? so_far + as_hazard(hazard_of(target.group, r)) *
                                     std::max(factor.value_or(1), 0.0F)
                      : jump_hazard_up_to(target.group, r);
    if (drawn <= so_far) return r;
  }
  return kNone;
}

void PlainCounts::throw_jumps(int contact_set, int own_class, const Field& field, Hits& hits) {
  const ModelTables& model = plan().model;
  std::vector<u32> areas;
  const Dispersal dispersal = current_dispersal(areas);
  CountView view = view_of_plan(plan());
  view.dispersal = &dispersal;
  view.stream = draw(0, Use::kJumpCount, 0).stream;
  view.counts = counts_.planes(plan().plane_words());
  float highest = 0;
  for (int group = 0; group < model.group_count; ++group) {
    for (int r = 0; r < model.rule_count; ++r) {
      if (model.rules[r].contact_set != contact_set || !has_bit(view.groups_of(own_class), group))
        continue;
      highest = std::max(highest, jump_hazard_up_to(group, r));
      if (plan().counts->varies_by_cell(model.rules[r].rate) &&
          jump_hazard_up_to(group, r) * view.pattern.jump > kMaxJumpAttempts)
        return fail(FailureCause::kTooManyJumps, model.rules[r].rate, 0);
    }
  }
  const int number = contact_set * view.pattern.classes + own_class;
  for (u32 cell = 0; cell < field.cases.size(); ++cell) {
    float mean = field.cases[cell] * (highest * static_cast<float>(view.pattern.jump));
    if (view.pattern.by_density && mean > 0)
      mean *= total_at(view.geometry, dispersal, own_class, cell) * dispersal.per_total();
    if (mean > 0x1p30F) fail(FailureCause::kTooManyJumps, kNoRate, cell);
    if (!(mean > 0 && mean <= 0x1p30F)) continue;
    const Draw counted = draw(cell, Use::kJumpCount, number);
    const u32 jumps = portable::poisson(mean, counted.bits(), counted);
    for (u32 jump = 0; jump < jumps; ++jump) {
      u32 uniform = 0;
      const JumpTarget target = JumpSource(view, cell, number).target_of(jump, uniform);
      const float drawn = (static_cast<float>(uniform) + 0.5F) * 0x1p-32F * highest;
      if (const int rule = rule_hit(contact_set, target, drawn); rule != kNone)
        ++hits[{target.cell, target.group, rule}];
    }
  }
}

std::vector<u32> PlainCounts::draw_exits(u64 cell, u32 first_draw, u32 count,
                                         const std::vector<float>& hazards) {
  std::vector<float> sums(hazards.size());
  std::partial_sum(hazards.begin(), hazards.end(), sums.begin());
  portable::Chance leaving = portable::chance_of_event(sums.back());
  if (plan().model.scheme == Scheme::kEuler) {
    const float p = sums.back() < 1 - 0x1p-22F ? sums.back() : 1;
    leaving = portable::chance_of(p, 1 - p);
    if (sums.back() > 1 + 0x1p-22F) record().outcome.scaled_updates += count;
  }
  const auto successes = [&](u32 trials, const portable::Chance& chance, std::size_t rule) {
    const Draw own = draw(cell, Use::kTransition, first_draw + rule);
    return portable::binomial(trials, chance, own.bits(), own);
  };
  std::vector<u32> exits(hazards.size());
  exits[0] = successes(count, leaving, 0);
  for (std::size_t r = hazards.size() - 1; r > 0 && exits[0] > 0; --r) {
    exits[r] =
        successes(exits[0], portable::chance_of(hazards[r] / sums[r], sums[r - 1] / sums[r]), r);
    exits[0] -= exits[r];
  }
  return exits;
}

void PlainCounts::count_in_strata(u64 cell, int group, u32 column, u64 count) {
  const ZoneView zones = plan().counts->landscape.zones.view();
  if (plan().tallies_zones && zones.zone_at(cell) < zones.count)
    tallies().in_stratum(zones.zone_at(cell), column) += count;
  if (plan().tallies_groups) tallies().in_stratum(plan().tallied_zones() + group, column) += count;
}

void PlainCounts::count_moves_in(u64 cell, int group, const Rule& rule, u64 moves) {
  count_moves(rule, moves);
  if (rule.flow != kNone) count_in_strata(cell, group, 1 + rule.flow, moves);
  if (rule.infects == 0) return;
  infections_[cell] += moves;
  count_in_strata(cell, group, 0, moves);
}

void PlainCounts::complete_record() {
  PlainReplicate::complete_record();
  if (plan().tallies_final_zones) count_zones(0);
}

void PlainCounts::count_zones(u32 row) {
  const ModelTables& model = plan().model;
  const ZoneView zones = plan().counts->landscape.zones.view();
  u64* const counts = tallies().by_zone() + u64{row} * plan().zone_row_length();
  for (u64 cell = 0; cell < plan().geometry.cells(); ++cell) {
    for (int state = 0; state < model.compartment_count && zones.zone_at(cell) < zones.count;
         ++state) {
      const int c = state < model.first_later_stage ? state : model.stage_of[state];
      counts[zones.zone_at(cell) * model.inhabited_compartments() + c] +=
          count_in(cell, all_groups(), 1U << state);
    }
  }
}

void PlainCounts::take_exits(u64 index, const std::vector<Field>& fields, const Hits& hits,
                             Snapshot& next) {
  const ModelTables& model = plan().model;
  const int classes = plan().counts->pattern.classes;
  const u64 cell = index % plan().geometry.cells();
  const auto plane = static_cast<int>(index / plan().geometry.cells());
  const int group = plane / model.compartment_count;
  const Compartment& state = model.compartments[plane % model.compartment_count];
  const u32 count = counts_.words[index];
  if (count == 0 || state.rule_count == 0) return;
  u32 stayed = count;
  const auto move = [&](int r, u32 moves, u32 by_jump) {
    const Rule& rule = model.rules[r];
    if (rule.to != rule.from) {
      carry(index, rule.to != kNone ? std::optional(index_of(group, rule.to, cell)) : std::nullopt,
            stayed, moves,
            draw(cell, Use::kHistoriesOfLeavers, 2 * (group * model.rule_count + r) + by_jump));
    }
    next.words[index] -= moves;
    if (rule.to != kNone) next.words[index_of(group, rule.to, cell)] += moves;
    stayed -= rule.to != rule.from ? moves : 0;
    count_moves_in(cell, group, rule, moves);
  };
  std::vector<float> hazards;
  for (int r = state.first_rule; r < state.first_rule + state.rule_count; ++r) {
    float hazard = as_hazard(hazard_of(group, r));
    if (model.rules[r].contact_set != kNone) {
      const Field& field = fields[model.rules[r].contact_set * classes + group % classes];
      hazard = std::min(
          as_hazard(hazard_of(group, r) * field.share) + hazard * field.contacts[cell], 0x1p100F);
    }
    hazards.push_back(in_cell(hazard, model.rules[r], group, cell));
  }
  const u32 first_draw = group * model.rule_count + state.first_rule;
  const std::vector<u32> exits = draw_exits(cell, first_draw, count, hazards);
  for (int r = state.rule_count - 1; r >= 0; --r) move(state.first_rule + r, exits[r], 0);
  for (int r = 0; r < state.rule_count; ++r) {
    if (const auto hit = hits.find({cell, group, state.first_rule + r}); hit != hits.end()) {
      move(state.first_rule + r,
           land_jumps(hit->second, stayed, count, draw(cell, Use::kLanding, first_draw + r)), 1);
    }
  }
}

void PlainCounts::advance() {
  const ModelTables& model = plan().model;
  evaluate_cell_rates();
  mark_scaled_cells();
  std::vector<Field> fields;
  Hits hits;
  for (int set = 0; set < model.contact_set_count; ++set) {
    for (int own_class = 0; own_class < plan().counts->pattern.classes; ++own_class) {
      fields.push_back(field_of(set, own_class));
      if (plan().counts->dispersal) throw_jumps(set, own_class, fields.back(), hits);
    }
  }
  Snapshot next = counts_;
  for (int group = 0; group < model.group_count; ++group) {
    for (u64 index = index_of(group, 0, 0); index < index_of(group + 1, 0, 0); ++index)
      take_exits(index, fields, hits, next);
    give_birth(group, next);
  }
  counts_ = std::move(next);
  settle_histories();
  if (std::accumulate(counts_.words.begin(), counts_.words.end(), u64{0}) >> kMaxCellBits != 0)
    fail(FailureCause::kTooManyInAll, model.rules[model.rule_count - 1].rate, 0);
  const u32 step = record().outcome.steps;
  note_arrivals_at(step + 1);
  move_individuals();
  if (failure_ != 0) throw StepFailure(plan(), failure_, step);
  ++record().outcome.steps;
  note_arrivals();
}

void PlainCounts::note_arrivals_at(u32 step) {
  for (u64 cell = 0; cell < first_infected_.size() && plan().maps_arrivals; ++cell) {
    if (count_in(cell, all_groups(), plan().model.infected.members) != 0)
      first_infected_[cell] = std::min(first_infected_[cell], step);
  }
}

Snapshot PlainCounts::arrivals() const {
  Snapshot all(plan().plane_words(), plan().arrival_planes());
  const Planes planes = all.planes(plan().plane_words());
  for (u64 cell = 0; cell < first_infected_.size() && plan().maps_arrivals; ++cell) {
    planes.plane(CountArrivals::kFirstStep)[cell] = first_infected_[cell] + 1;  // kNever gives 0.
    planes.plane(CountArrivals::kInfectionsLow)[cell] = static_cast<u32>(infections_[cell]);
    planes.plane(CountArrivals::kInfectionsHigh)[cell] = infections_[cell] >> kWordBits;
  }
  return all;
}

void PlainCounts::restore_cells(const Snapshot& lattice, const Snapshot& /*labels*/,
                                const Snapshot& offered) {
  by_history_ = offered;
  counts_ = lattice;
  const Planes planes = record().arrivals.planes(plan().plane_words());
  for (u64 cell = 0; cell < first_infected_.size() && plan().maps_arrivals; ++cell) {
    first_infected_[cell] = planes.plane(CountArrivals::kFirstStep)[cell] - 1;
    infections_[cell] = (u64{planes.plane(CountArrivals::kInfectionsHigh)[cell]} << kWordBits) +
                        planes.plane(CountArrivals::kInfectionsLow)[cell];
  }
}

}  // namespace epigrid::kernels
