#include "kernels/reference/plain_lattice.hpp"

#include <cstdlib>

#include "kernels/core/arrivals.hpp"
#include "kernels/core/sliced/philox.hpp"

namespace epigrid::kernels {

std::vector<u32> cell_uniforms(const Geometry& geometry, const Stream& stream) {
  std::vector<u32> uniforms(geometry.cells());
  std::array<Block<u32>, kUniformBlocks> blocks{};
  for (u32 y = 0; y < geometry.height; ++y) {
    for (u32 x = 0; x < geometry.width; ++x) {
      const auto bit = static_cast<int>(x % kWordBits);
      if (bit == 0) {
        const portable::WordDraws draws{stream, y * geometry.pitch() + x / kWordBits};
        for (int b = 0; b < kUniformBlocks; ++b) blocks[b] = draws.block(b);
      }
      u32 uniform = 0;
      for (const Block<u32>& block : blocks) uniform = append_digit(uniform, block, bit);
      uniforms[u64{y} * geometry.width + x] = uniform;
    }
  }
  return uniforms;
}

std::vector<std::uint8_t> cell_groups(const Plan& plan, u32 replicate) {
  const Geometry& geometry = plan.geometry;
  std::vector<std::uint8_t> groups(geometry.cells());
  if (!plan.model.has_groups()) return groups;
  const std::vector<u32> uniforms =
      cell_uniforms(geometry, {plan.seed, replicate, 0, Purpose::kGroups});
  std::vector<u64> order;
  for (u64 cell = 0; cell < groups.size(); ++cell) {
    const u32 x = cell % geometry.width;
    const u32 y = cell / geometry.width;
    groups[cell] = plan.group_map.compartment_at(geometry, x, y);
    if (!has_bit(plan.model.empty, plan.map.compartment_at(geometry, x, y))) order.push_back(cell);
  }
  std::ranges::stable_sort(order, {}, [&](u64 cell) { return uniforms[cell]; });
  u64 placed = 0;
  for (int group = 1; group < plan.placed_groups(); ++group) {
    for (u64 i = 0; i < plan.model.group_sizes[group]; ++i) groups[order[placed++]] = group;
  }
  return groups;
}

PlainLattice::PlainLattice(const Job& job, Record& record)
    : PlainReplicate(job, record),
      cells_(job.plan->geometry.cells(), 0),
      groups_(job.plan->geometry.cells()),
      offered_(cells_.size()),
      first_infected_(job.plan->maps_arrivals ? cells_.size() : 0, kNever) {
  job.start != nullptr ? start_from(*job.start) : make_initial_state(job);
  note_arrivals();
}

void PlainLattice::start_from(const GivenStart& start) {
  const Geometry& geometry = plan().geometry;
  const Snapshot lattice = start.lattice(plan());
  const Snapshot labels = plan().model.has_groups() ? start.labels(plan()) : Snapshot();
  for (u64 cell = 0; cell < cells_.size(); ++cell) {
    cells_[cell] = lattice.compartment_at(geometry, cell % geometry.width, cell / geometry.width);
    groups_[cell] = labels.compartment_at(geometry, cell % geometry.width, cell / geometry.width);
  }
}

void PlainLattice::make_initial_state(const Job& job) {
  const Plan& plan = *job.plan;
  groups_ = cell_groups(plan, job.replicate_of_groups());
  std::vector<u64> order;
  for (u64 cell = 0; cell < cells_.size(); ++cell) {
    cells_[cell] = plan.map.compartment_at(plan.geometry, cell % plan.geometry.width,
                                           cell / plan.geometry.width);
    if (cells_[cell] == 0) order.push_back(cell);
  }
  sort_by_uniform(order, 0, Purpose::kPlacement);
  u64 placed = 0;
  for (int c = 1; c < plan.model.compartment_count; ++c) {
    for (u64 i = 0; i < job.parameters->initial_counts[c]; ++i) {
      cells_[order[placed++]] = static_cast<std::uint8_t>(c);
    }
  }
  for (const auto& [area, compartment, count, takes_first_only] : plan.patches) {
    for (u64 y = area.y; y < area.y + area.height; ++y) {
      for (u64 x = area.x; x < area.x + area.width; ++x) {
        std::uint8_t& cell = cells_[y * plan.geometry.width + x];
        if (!has_bit(plan.model.empty, cell)) cell = static_cast<std::uint8_t>(compartment);
      }
    }
  }
}

std::vector<u64> PlainLattice::group_census() const {
  std::vector<u64> counts(u64{kMaxGroups} * kMaxCompartments);
  for (u64 cell = 0; cell < cells_.size(); ++cell)
    ++counts[groups_[cell] * kMaxCompartments + cells_[cell]];
  return counts;
}

PlainLattice::Targets PlainLattice::individuals_in(u32 compartments) const {
  Targets targets;
  for (const std::uint8_t cell : cells_) targets.push_back(has_bit(compartments, cell) ? 1 : 0);
  return targets;
}

void PlainLattice::note_arrivals_at(u32 step) {
  for (u64 cell = 0; cell < first_infected_.size(); ++cell) {
    if (has_bit(plan().model.infected.members, cells_[cell]))
      first_infected_[cell] = std::min(first_infected_[cell], step);
  }
}

void PlainLattice::sort_by_uniform(std::vector<u64>& cells, u32 step, Purpose purpose) const {
  const std::vector<u32> uniforms =
      cell_uniforms(plan().geometry, {plan().seed, replicate(), step, purpose});
  std::sort(cells.begin(), cells.end(),
            [&](u64 a, u64 b) { return std::pair(uniforms[a], a) < std::pair(uniforms[b], b); });
}

double PlainLattice::contacts_around(u64 cell, int contact_set) const {
  const Geometry& geometry = plan().geometry;
  const Mixing mixing = plan().mixing();
  double k = 0;
  for (int dy = -geometry.radius; dy <= geometry.radius; ++dy) {
    for (int dx = -geometry.radius; dx <= geometry.radius; ++dx) {
      if (dx == 0 && dy == 0) continue;
      if (geometry.neighbourhood == Neighbourhood::kVonNeumann &&
          std::abs(dx) + std::abs(dy) > geometry.radius) {
        continue;
      }
      const std::optional<u64> other = cell_beside(cell, dx, dy);
      if (other && has_bit(plan().model.contact_sets[contact_set].members, cells_[*other]))
        k += mixing.of(groups_[cell], groups_[*other]);
    }
  }
  return k;
}

Census PlainLattice::census() const {
  const ModelTables& model = plan().model;
  Census census;
  for (u64 cell = 0; cell < cells_.size(); ++cell) {
    ++census.counts[cells_[cell]];
    for (int e = 0; e < model.contact_sum_count; ++e) {
      if (cells_[cell] != model.contact_sums[e].compartment) continue;
      // Only local transmission can have weights.
      const auto k = static_cast<int>(contacts_around(cell, model.contact_sums[e].contact_set));
      census.contacts[e] += model.transmission == Transmission::kPublished ? std::min(k, 1) : k;
    }
  }
  return census;
}

std::vector<Hazard> PlainLattice::hazards() const {
  const ModelTables& model = plan().model;
  const Census before = census();
  const std::vector<u64> by_group = group_census();
  const HazardMaker maker{model,           plan().geometry, before,
                          by_group.data(), plan().mixing(), plan().jumps.oversampling};
  std::vector<Hazard> table(hazard_count(model));
  for (int group = 0; group < model.group_count; ++group) {
    for (int r = 0; r < model.rule_count; ++r)
      maker.fill(group, r, rate_of(model.rules[r], group), table.data());
  }
  if (model.jump_planes != 0) maker.fill_jump_attempts(table.data());
  return table;
}

void PlainLattice::take(const Rule& rule, std::uint8_t& cell) {
  cell = static_cast<std::uint8_t>(rule.to);
  count_moves(rule, 1);
}

void PlainLattice::advance() {
  Outcome& outcome = record().outcome;
  const ModelTables& model = plan().model;
  const std::vector<Hazard> table = hazards();
  const std::vector<u32> uniforms = cell_uniforms(
      plan().geometry, {plan().seed, replicate(), outcome.steps, Purpose::kTransition});
  std::vector<std::uint8_t> next = cells_;
  std::vector<std::pair<const Rule*, double>> own;
  for (u64 cell = 0; cell < cells_.size(); ++cell) {
    own.clear();
    double total = 0;
    for (int r = 0; r < model.rule_count; ++r) {
      const Rule& rule = model.rules[r];
      if (rule.from != cells_[cell]) continue;
      const double k = rule.contact_set == kNone ? 0 : contacts_around(cell, rule.contact_set);
      own.emplace_back(&rule, table[groups_[cell] * model.rule_count + r].at(k));
      total += own.back().second;
    }
    Cdf cdf(model, total);
    if (cdf.scaled()) ++outcome.scaled_updates;
    for (const auto& [rule, hazard] : own) {
      if (uniforms[cell] >= cdf.add(hazard)) continue;
      take(*rule, next[cell]);
      break;
    }
  }
  for (const auto& [cell, r] : jumps(table)) {
    if (next[cell] == cells_[cell]) take(model.rules[r], next[cell]);
  }
  cells_ = std::move(next);
  note_arrivals_at(outcome.steps + 1);
  if (plan().movement.view().exchanges()) exchange();
  ++outcome.steps;
  note_arrivals();
}

void PlainLattice::exchange() {
  const std::vector<u32> uniforms = cell_uniforms(
      plan().geometry, {plan().seed, replicate(), record().outcome.steps, Purpose::kExchange});
  const auto is_chosen = [&](u64 cell, bool down, u64 threshold) {
    const ExchangeBounds bounds(threshold);
    const u32 u = uniforms[cell];
    const auto outcome =
        u < bounds.coarse[0]
            ? std::ranges::count_if(bounds.fine, [&](u32 end) { return u % (1U << 24U) >= end; })
            : std::ranges::count_if(bounds.coarse, [&](u32 end) { return u >= end; }) - 1;
    return outcome == 0 || outcome == (down ? 2 : 1);
  };
  exchange_pairs(is_chosen, [&](u64 a, u64 b) {
    std::swap(cells_[a], cells_[b]);
    std::swap(groups_[a], groups_[b]);
    std::swap(offered_[a], offered_[b]);
  });
}

Snapshot PlainLattice::moving_labels() const {
  const Geometry& geometry = plan().geometry;
  Snapshot labels(geometry, static_cast<int>(plan().moving_label_planes()));
  for (u64 cell = 0; cell < groups_.size(); ++cell)
    labels.set(geometry, cell % geometry.width, cell / geometry.width, groups_[cell]);
  return labels;
}

Snapshot PlainLattice::offered_planes() const {
  const Geometry& geometry = plan().geometry;
  Snapshot planes(geometry, static_cast<int>(actions_of(policy()).once_count()));
  for (u64 cell = 0; cell < offered_.size(); ++cell)
    planes.set(geometry, cell % geometry.width, cell / geometry.width, offered_[cell]);
  return planes;
}

u32 PlainLattice::eligible_in(u32 index, u64 cell) const {
  const Action& action = policy()[index];
  if (action.once && has_bit(offered_[cell], actions_of(policy()).once_before(index))) return 0;
  return has_bit(action.eligible(), cells_[cell]) && action.concerns(groups_[cell]) ? 1 : 0;
}

u64 PlainLattice::give_doses(u32 index, u32 turn, const Marks& marked, std::vector<u64> doses) {
  const Action& action = policy()[index];
  const u32 step = record().outcome.steps;
  std::vector<u64> eligible;
  for (u64 cell = 0; cell < cells_.size(); ++cell) {
    if (marked[cell] && eligible_in(index, cell) != 0) eligible.push_back(cell);
  }
  sort_by_uniform(eligible, step, in_turn(Purpose::kDoseOrder, turn));
  const std::vector<u32> efficacy_uniforms = cell_uniforms(
      plan().geometry, {plan().seed, replicate(), step, in_turn(Purpose::kEfficacy, turn)});
  u64 used = 0;
  for (const u64 cell : eligible) {
    u64& left = doses[region_of(cell, action)];
    if (left == 0) continue;
    --left;
    ++used;
    leave_queue(index, cell);
    if (action.once) offered_[cell] |= 1U << actions_of(policy()).once_before(index);
    if (efficacy_uniforms[cell] >= action.efficacy || !has_bit(action.from, cells_[cell])) continue;
    cells_[cell] = static_cast<std::uint8_t>(action.to);
    if (plan().tallied_actions != 0) ++tallies().moved(index);
  }
  return used;
}

Snapshot PlainLattice::snapshot() const {
  const Geometry& geometry = plan().geometry;
  Snapshot snapshot(geometry, plan().model.plane_count);
  for (u64 cell = 0; cell < cells_.size(); ++cell)
    snapshot.set(geometry, cell % geometry.width, cell / geometry.width, cells_[cell]);
  return snapshot;
}

Snapshot PlainLattice::arrivals() const {
  const Geometry& geometry = plan().geometry;
  Snapshot planes(geometry, plan().arrival_planes());
  for (u64 cell = 0; cell < first_infected_.size(); ++cell) {
    if (first_infected_[cell] == kNever) continue;
    const u32 clock = clock_ticks(first_infected_[cell], record().outcome.steps);
    planes.set(geometry, cell % geometry.width, cell / geometry.width,
               static_cast<int>(2 * clock + 1));
  }
  return planes;
}

void PlainLattice::restore_cells(const Snapshot& lattice, const Snapshot& labels,
                                 const Snapshot& offered) {
  const Geometry& geometry = plan().geometry;
  for (u64 cell = 0; cell < cells_.size(); ++cell) {
    const u32 x = cell % geometry.width;
    const u32 y = cell / geometry.width;
    cells_[cell] = lattice.compartment_at(geometry, x, y);
    if (!labels.words.empty()) groups_[cell] = labels.compartment_at(geometry, x, y);
    offered_[cell] = offered.compartment_at(geometry, x, y);
    if (first_infected_.empty()) continue;
    const auto bits = static_cast<u32>(record().arrivals.compartment_at(geometry, x, y));
    u32 step = 0;
    for (u32 gray = (bits / 2) ^ gray_code(record().outcome.steps); gray != 0; gray /= 2)
      step ^= gray;
    first_infected_[cell] = bits % 2 == 1 ? step : kNever;
  }
}

}  // namespace epigrid::kernels
