// CpuLattice's selections and pulses.
#include "kernels/cpu/cpu_lattice.hpp"
#include "kernels/cpu/dilation.hpp"

namespace epigrid::kernels {

void CpuLattice::select_and_move() {
  moved_.assign(selections_.size(), 0);
  select_in_small_areas();
  bool gave_doses = false;
  for (std::size_t i = 0; i < selections_.size(); ++i) {
    Selection& selection = selections_[i];
    if (!selection.finished) moved_[i] = select_in_rounds(selection);
    if (moved_[i] != 0) {
      census_is_current_ = false;
      forget_events();
      forget_contacts(selection.eligible | 1U << selection.to);
    }
    if (selection.action == kNone) continue;
    count_doses(selection, moved_[i]);
    gave_doses = gave_doses || selection.chosen != 0;
  }
  turn_ += gave_doses ? 1 : 0;
  view_.memory = {};
}

void CpuLattice::select_in_small_areas() {
  // Regions side by side may share a word, so one thread takes all that have the same rows.
  bands_.clear();
  for (std::size_t i = 0; i < selections_.size(); ++i) {
    if (i == 0 || selections_[i].area.y != selections_[i - 1].area.y) bands_.push_back(i);
  }
  bands_.push_back(selections_.size());
  const u32* const real = chunking_.count() == 1 ? chunking_.at(0).real : nullptr;
  parallel_for(bands_.size() - 1, static_cast<int>(workers_.size()), [&](u64 band, int thread) {
    const Planes scratch{workers_[thread].lists.data(),
                         list_stride(geometry_, chunking_.chunk_words())};
    for (std::size_t i = bands_[band]; i < bands_[band + 1]; ++i) {
      const Rectangle& area = selections_[i].area;
      const u64 columns = divide_up(area.x + area.width, kWordBits) - area.x / kWordBits;
      if (!selections_[i].finished && area.width != 0 &&
          columns * area.height + kMaxLanes <= scratch.stride)
        moved_[i] = kernels_.select_listed(view_, selections_[i], scratch, real);
    }
  });
}

u64 CpuLattice::select_in_rounds(Selection& selection) {
  while (!selection.finished) {
    for_chunks(selection.area, [&](const Chunk& chunk, Worker& worker) {
      kernels_.select(view_, selection, chunk, worker.selection_counts);
    });
    DigitCounts counts{};
    for (Worker& worker : workers_) collect(counts, worker.selection_counts.digits, counts.size());
    selection.narrow(counts);
  }
  u64 moved = 0;
  for (Worker& worker : workers_) moved += std::exchange(worker.selection_counts.moved, 0);
  return moved;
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
  return kept_.plane(actions_.lag_slots_before(index) + actions_[index].slot_of(kept_at));
}

void CpuLattice::mark_targets(u32 index) {
  const Action& action = actions_[index];
  const Outcome& outcome = record_->outcome;
  const u32 infected = model_.infected.members;
  const u32 targets = action.aimed_at(infected);
  if (action.keeps_targets_at(outcome.steps)) mark(targets, lagged_plane(index, outcome.steps));
  if (!action.pulses_at(outcome.steps)) return;
  active_chunks_.activate_all();
  // The selections that follow need this plane only when it has been read.
  u32* const plane = view_.spare.plane(0);
  const bool has_census = census_is_current_;
  const auto count = [&](u32 compartments) {
    return has_census ? census_.count_in(compartments) : mark(compartments, plane);
  };
  PulseCounts found;
  if (action.watch != 0) found.watched = count(action.watch);
  found.infected = count(infected);
  doses_ = doses_due(action, index, found, outcome, written_.tallies, outcome.steps);
  fills_queue_ =
      action.queue && pulse_happens(action, index, found, outcome, written_.tallies, outcome.steps);
  if (found.pull_trigger(action)) written_.tallies.on(index) = 1;
  if (pulse_is_empty()) return;
  const bool reads_targets = Strategies::has_ring(action) || Strategies::has_regions(action);
  if (reads_targets && action.delay == 0 && (has_census || targets != infected))
    mark(targets, plane);
}

u32* CpuLattice::targets_of(u32 index) const {
  const Action& action = actions_[index];
  return action.delay == 0 ? view_.spare.plane(0)
                           : lagged_plane(index, action.lagged_step(record_->outcome.steps));
}

void CpuLattice::dilate_ring(u32 index, u32 /*passes*/) {
  const Action& action = actions_[index];
  u32* const ring = ring_scratch_.plane(kRingPlane);
  const auto dilate_into = [&](u32 radius, u32* plane) {
    dilate(geometry_, radius, targets_of(index), ring_scratch_.plane(kRingPlane + 1), plane,
           static_cast<int>(workers_.size()));
  };
  dilate_into(action.radius, ring);
  if (action.inner_radius != 0) {
    u32* const hole = ring_scratch_.plane(0);
    dilate_into(hole_radius(action), hole);
    for (u64 word = 0, words = geometry_.words(); word < words; ++word) ring[word] &= ~hole[word];
  }
  view_.ring = ring;
}

void CpuLattice::recall_pulses(u32 index) {
  const PulseMemory memory = view_.memory = PulseMemory::of(actions_, index, kept_);
  const bool has_ring = Strategies::has_ring(actions_[index]);
  u32* const ring = ring_scratch_.plane(kRingPlane);
  for_chunks(geometry_.whole(), [&](const Chunk& chunk, Worker& /*worker*/) {
    for (u64 i = 0, word = chunk.begin; i < chunk.size; ++i, ++word)
      ring[word] = memory.admit(word, chunk.real[i] & (has_ring ? ring[word] : kAllBits));
  });
  view_.ring = ring;
}

void CpuLattice::complete_record() {
  for (u32 index = 0; index < actions_.size; ++index) {
    const Action& action = actions_[index];
    if (!action.queue) continue;
    const PulseMemory memory = PulseMemory::of(actions_, index, kept_);
    u32* const eligible = view_.spare.plane(0);
    mark(action.eligible(), eligible);
    for (u64 word = 0; word < geometry_.words(); ++word) {
      written_.tallies.waiting(index) +=
          count_bits(memory.waiting(word) & eligible[word] &
                     cells_in_groups(view_.labels, model_.group_planes, word, action.groups));
    }
  }
}

void CpuLattice::count_regions(u32 index) {
  const Action& action = actions_[index];
  const u32 regions = action.regions();
  const u32* const targets = targets_of(index);
  for (Worker& worker : workers_) worker.targets_by_region.resize(regions);
  std::vector<u32> edges(action.region_columns + 1);
  for (u32 column = 0; column < edges.size(); ++column)
    edges[column] = part_start(column, action.region_columns, geometry_.width);
  const u64 pitch = geometry_.pitch();
  // A run takes the rows that start in it.
  for_runs(geometry_.whole(), [&](u64 first, u64 end, Worker& worker) {
    const auto row_at = [&](u64 chunk) {
      return std::min<u64>(divide_up(chunk * chunking_.chunk_words(), pitch), geometry_.height);
    };
    for (u64 y = row_at(first), last = row_at(end); y < last; ++y) {
      const u64 row = part_of(static_cast<u32>(y), action.region_rows, geometry_.height);
      kernels_.count_between(targets + y * pitch, edges,
                             &worker.targets_by_region[row * action.region_columns]);
    }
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
