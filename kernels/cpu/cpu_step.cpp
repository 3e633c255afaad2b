// CpuLattice's steps, from the hazards to the next state.
#include <algorithm>
#include <utility>

#include "kernels/core/arrivals.hpp"
#include "kernels/cpu/cpu_lattice.hpp"

namespace epigrid::kernels {

void CpuLattice::list_varying_rules() {
  scaled_flows_ = 0;
  for (u32 a = 0; a < actions_.size; ++a) scaled_flows_ |= actions_[a].scaled_flows;
  const bool follows_census =
      planned_model_.transmission != Transmission::kLocal || model_.long_range > 0;
  varying_rules_.clear();
  for (int r = 0; r < model_.rule_count; ++r) {
    const Rule& rule = model_.rules[r];
    if (parameters_->rates.varies() || (follows_census && rule.contact_set != kNone) ||
        (rule.scaled_as != kNone && has_bit(scaled_flows_, rule.scaled_as)))
      varying_rules_.push_back(r);
  }
  has_hazards_ = false;
  changed_compartments_ = kAllBits;
}

void CpuLattice::fill_hazards() {
  const ModelTables& model = model_;
  const double* rates = parameters_->rates.at(record_->outcome.steps);
  const HazardMaker maker{
      model, geometry_, census_, group_census_.data(), view_.mixing, plan_->jumps.oversampling};
  const bool all = !std::exchange(has_hazards_, true);
  const int count = all ? model.rule_count : static_cast<int>(varying_rules_.size());
  for (int i = 0; i < count; ++i) {
    const int r = all ? i : varying_rules_[i];
    const Rule& rule = model.rules[r];
    for (int group = 0; group < model.group_count; ++group) {
      const Hazard& hazard = hazards_[group * model.rule_count + r];
      const Hazard before = hazard;
      maker.fill(group, r,
                 scaled_rate(plain_rate(model, rates, rule, group), rule, group, actions_,
                             written_.tallies),
                 hazards_.data());
      changed_compartments_ |= hazard != before ? 1U << rule.from : 0;
    }
  }
  if (model.jump_planes != 0 && count != 0) maker.fill_jump_attempts(hazards_.data());
}

double CpuLattice::extra_cost_of_contact_move() const {
  const bool dense_has_cdfs = rules_.combination_base() != 0;
  // A candidate whose count only bounds its hazard has its neighbours read one by one. So has a
  // cell of the dense step if that has no CDFs, and on one chunk the dense step is then the slower.
  if (sparse_rules_.bounded() != 0) return dense_has_cdfs ? 6 : chunking_.count() == 1 ? -1 : 0.5;
  // Otherwise the dense step is the slower one if it has no CDFs, or must sift by a union of sets.
  return model_.tabulated || (dense_has_cdfs && model_.contact_set_count <= 1) ? 1 : -1;
}

bool CpuLattice::sparse_step_is_quicker() const {
  // Costs are counted in moves of the sparse step, and were measured on the examples. The dense
  // step has a fixed cost for its tables, and a cost for each vector that grows with its planes.
  constexpr double kTables = 15;
  const bool keeps_census = model_.contact_sum_count == 0 && chunking_.count() == 1;
  const double for_each_vector = 1.5 * (model_.plane_count + model_.group_planes - kMinPlanes) +
                                 (keeps_census ? 1.2 : 0.5) + 0.5 * (rules_.level_sets() - 1);
  const double moves = sparse_rules_.spontaneous_moves() +
                       extra_cost_of_contact_move() * sparse_rules_.contact_moves();
  return (moves - kTables) * kernels_.lanes <
         for_each_vector * active_chunks_.active_share() *
             static_cast<double>(static_cast<std::int64_t>(geometry_.words()));
}

bool CpuLattice::choose_sparse_step() {
  if (method_ != StepMethod::kDense) {
    sparse_rules_.assign(hazards_.data(), std::exchange(changed_compartments_, 0), census_,
                         view_.mixing);
    if (method_ == StepMethod::kSparse || sparse_step_is_quicker()) return true;
  }
  rules_.assign(hazards_, census_, view_.mixing);
  forget_contacts();
  return false;
}

void CpuLattice::forget_contacts(u32 compartments) {
  int index = 0;
  for (const CompartmentSet& set : sparse_rules_.counted_sets()) {
    // Only a lattice of one chunk keeps counts, and its first worker does all its steps.
    if ((set.members & compartments) != 0) workers_.front().contacts.forget(1U << index);
    ++index;
  }
}

void CpuLattice::count_moves() {
  for (Worker& worker : workers_) {
    for (const u32 index : sparse_rules_.real_moves()) {
      const u64 cells = std::exchange(worker.moves_taken[index], 0);
      const Move& move = sparse_rules_.moves()[index];
      const Rule& rule = model_.rules[move.rule];
      census_.counts[rule.from] -= cells;
      census_.counts[rule.to] += cells;
      if (rule.infects != 0) worker.step_counts.infections += cells;
      if (rule.flow != kNone) worker.step_counts.flows[rule.flow] += cells;
      if (!model_.has_groups()) continue;
      group_census_[move.group * kMaxCompartments + rule.from] -= cells;
      group_census_[move.group * kMaxCompartments + rule.to] += cells;
    }
  }
}

void CpuLattice::draw_jumps() {
  ChunkJumps step{{model_, geometry_, plan_->jumps.view(), view_.mixing, hazards_.data(), view_.now,
                   view_.labels},
                  stream(Purpose::kJumps),
                  hits_,
                  chunking_.chunk_words(),
                  chunks_hit_.data()};
  for (int group = 0; group < model_.group_count; ++group) {
    // The sums are over all targets' rules, which is a bound for each of them.
    std::array<double, kMaxCompartments> sums{};
    const Hazard* const own = &hazards_[first_jump_hazard(model_, group)];
    for (int r = 0; r < model_.rule_count; ++r) {
      if (model_.rules[r].jump_plane == kNone) continue;
      const u32 sources = model_.contact_sets[model_.rules[r].contact_set].members;
      for (u32 left = sources; left != 0; left &= left - 1)
        sums[lowest_bit(left)] += own[r].per_contact;
    }
    for (int c = 0; c < model_.compartment_count; ++c)
      step.max_accepted[c] = std::max(step.max_accepted[c], sums[c] * view_.mixing.heaviest(group));
  }
  for_runs(geometry_.whole(), [&](u64 first, u64 end, Worker& /*worker*/) {
    for (u64 i = first; i < end; ++i) {
      if (!active_chunks_.skips(i)) kernels_.draw_jumps(step, chunking_.at(i));
    }
  });
}

void CpuLattice::take_step() {
  prepare_step() ? skip_ahead() : step_all_chunks();
  if (exchanges_) {
    exchange();
    forget_contacts();
  }
  Outcome& outcome = record_->outcome;
  for (Worker& worker : workers_) {
    StepCounts& counts = worker.step_counts;
    outcome.infections += std::exchange(counts.infections, 0);
    outcome.scaled_updates += std::exchange(counts.scaled_updates, 0);
    if (model_.flow_count != 0) collect(record_->tallies, counts.flows, model_.flow_count);
  }
}

void CpuLattice::step_all_chunks() {
  const Outcome& outcome = record_->outcome;
  forget_events();
  skipping_since_ = outcome.steps + 1;
  if (shared_ != nullptr) shared_->skipping_since = skipping_since_;
  const bool is_sparse = choose_sparse_step();
  if (model_.jump_planes != 0) draw_jumps();
  const bool jumps_land = std::ranges::count(chunks_hit_, 1) != 0;
  // A sparse step knows its moves, so the counts of the compartments need not be taken again.
  census_is_current_ =
      is_sparse && !jumps_land && model_.contact_sum_count == 0 && !active_chunks_.can_skip();
  const bool census_follows =
      !census_is_current_ && !exchanges_ && chunking_.count() > 1 &&
      std::none_of(actions_.first, actions_.first + actions_.size,
                   [&](const Action& action) { return action.pulses_at(outcome.steps + 1); });
  // Within one chunk, all neighbours are counted before any cell moves.
  const bool in_place = view_.steps_in_place() ||
                        (is_sparse && chunking_.count() == 1 && sparse_rules_.bounded() == 0);
  LatticeView after = view_;
  if (!in_place) std::swap(after.now, after.spare);
  if (plan_->maps_arrivals && !is_sparse) {
    read_later_.resize(model_.group_planes);
    read_later_.insert(
        read_later_.end(),
        {arrivals_.plane(0),
         arrivals_.plane(1 + lowest_bit(clock_ticks(outcome.steps, outcome.steps + 1)))});
  }
  const ChunkStep dense_step{&rules_, stream(Purpose::kTransition), read_later_, shared_};
  const SparseStep sparse_step{&sparse_rules_, dense_step.stream, after.now, shared_};
  if (active_chunks_.can_skip()) active_chunks_.plan_step(chunks_hit_);
  // The census trails the step by enough chunks to see only new rows, and finds them in the cache.
  // The ends of a run border on other threads' rows, so they wait for `take_census`.
  for_runs(geometry_.whole(), [&](u64 first, u64 end, Worker& worker) {
    SparseWorker sparse_worker{worker.staging, worker.contacts, worker.zeros, worker.step_counts,
                               worker.moves_taken.data()};
    for (u64 i = first; i < end; ++i) {
      const Chunk chunk = chunking_.at(i);
      if (!active_chunks_.skips(i)) {
        if (is_sparse) {
          kernels_.advance_sparsely(view_, sparse_step, chunk, sparse_worker);
        } else {
          kernels_.advance(view_, dense_step, chunk, worker.staging, worker.contacts.planes(0),
                           worker.step_counts);
        }
        if (jumps_land && std::exchange(chunks_hit_[i], 0) != 0)
          kernels_.land_jumps(after, hits_, chunk, worker.step_counts);
        if (plan_->maps_arrivals) note_arrivals_in(after, i, outcome.steps + 1);
      }
      if (census_follows && i >= first + 2 * reach_ && chunk.size == chunking_.chunk_words()) {
        count_chunk(after, i - reach_, worker);
        counted_[i - reach_] = 1;
      }
    }
  });
  view_.now = after.now;
  view_.spare = after.spare;
  if (is_sparse) count_moves();
  if (jumps_land) forget_contacts();
}

}  // namespace epigrid::kernels
