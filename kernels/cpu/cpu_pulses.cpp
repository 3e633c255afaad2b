// CpuLattice's selections and pulses.
#include "kernels/cpu/cpu_lattice.hpp"

namespace epigrid::kernels {

void CpuLattice::select_and_move() {
  bool gave_doses = false;
  for (Selection& selection : selections_) {
    while (!selection.finished) {
      for_chunks(selection.area, [&](const Chunk& chunk, Worker& worker) {
        kernels_.select(view_, selection, chunk, worker.selection_counts);
      });
      DigitCounts counts{};
      for (Worker& worker : workers_)
        collect(counts, worker.selection_counts.digits, counts.size());
      selection.narrow(counts);
    }
    u64 moved = 0;
    for (Worker& worker : workers_) moved += std::exchange(worker.selection_counts.moved, 0);
    if (selection.action == kNone) continue;
    count_doses(selection, moved);
    gave_doses = gave_doses || selection.chosen != 0;
  }
  turn_ += gave_doses ? 1 : 0;
}

void CpuLattice::count_doses(const Selection& selection, u64 moved) {
  if (actions_[selection.action].in_doses) record_->outcome.doses += selection.chosen;
  if (plan_->tallied_actions == 0) return;
  written_.tallies.given(selection.action) += selection.chosen;
  written_.tallies.moved(selection.action) += moved;
}

u64 CpuLattice::mark(u32 compartments, u32* plane) {
  const CompartmentSet set =
      compartments == model_.infected.members ? model_.infected : set_of(compartments);
  for_chunks(geometry_.whole(), [&](const Chunk& chunk, Worker& worker) {
    worker.marked += kernels_.mark(view_, set, chunk, plane);
  });
  u64 total = 0;
  for (Worker& worker : workers_) total += std::exchange(worker.marked, 0);
  return total;
}

u32* CpuLattice::lagged_plane(u32 index, u32 kept_at) const {
  return lagged_.plane(actions_.lag_slots_before(index) + actions_[index].slot_of(kept_at));
}

void CpuLattice::mark_targets(u32 index) {
  const Action& action = actions_[index];
  const Outcome& outcome = record_->outcome;
  const u32 infected = model_.infected.members;
  const u32 targets = action.aimed_at(infected);
  if (action.keeps_targets_at(outcome.steps)) mark(targets, lagged_plane(index, outcome.steps));
  if (!action.pulses_at(outcome.steps)) return;
  sleep_.wake_all();
  // The selections that follow need this plane only when it has been read.
  u32* const plane = view_.spare.plane(0);
  PulseCounts found;
  if (action.watch != 0) found.watched = mark(action.watch, plane);
  found.infected = mark(infected, plane);
  doses_ = doses_due(action, index, found, outcome, written_.tallies, outcome.steps);
  if (found.pull_trigger(action)) written_.tallies.on(index) = 1;
  if (doses_ != 0 && action.delay == 0 && targets != infected) mark(targets, plane);
}

u32* CpuLattice::targets_of(u32 index) const {
  const Action& action = actions_[index];
  return action.delay == 0 ? view_.spare.plane(0)
                           : lagged_plane(index, action.lagged_step(record_->outcome.steps));
}

void CpuLattice::widen_ring(u32 index, u32 pass) {
  const Geometry geometry = geometry_;
  const RingPass ring(actions_[index], pass, targets_of(index), ring_scratch_);
  parallel_for(geometry.height, static_cast<int>(workers_.size()), [&](u64 y, int /*thread*/) {
    for (u32 column = 0; column < geometry.pitch(); ++column) ring.widen(geometry, y, column);
  });
  view_.ring = ring_scratch_.plane(kRingPlane);
}

void CpuLattice::count_regions(u32 index) {
  const Action& action = actions_[index];
  const u32 regions = action.regions();
  const u32* const targets = targets_of(index);
  for (Worker& worker : workers_) worker.targets_by_region.resize(regions);
  for_chunks(geometry_.whole(), [&](const Chunk& chunk, Worker& worker) {
    kernels_.count_by_region(geometry_, action, chunk, targets, worker.targets_by_region.data());
  });
  by_region_.assign(2 * regions, 0);  // The second half is the strategy's scratch.
  for (Worker& worker : workers_) collect(by_region_, worker.targets_by_region, regions);
}

void CpuLattice::allot_doses(u32 index) {
  const Action& action = actions_[index];
  const Regions regions{by_region_.data(), by_region_.data() + by_region_.size() / 2,
                        action.regions()};
  const u32 chosen = Strategies::allot(action, OneThread{}, doses_, regions);
  const auto give = [&](u32 region, u64 doses) {
    selections_.push_back(dose_selection(geometry_, action, index, region, doses,
                                         stream(Purpose::kDoseOrder), turn_));
  };
  selections_.clear();
  if (chosen != kEveryRegion) return give(chosen, doses_);
  for (u32 region = 0; region < regions.size; ++region) {
    if (regions.counts[region] != 0) give(region, regions.counts[region]);
  }
}

}  // namespace epigrid::kernels
