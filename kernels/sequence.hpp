// The order of the phases of a step and of a pulse, for the CPU and for both GPU layouts.
//
// `Ops` is a back end's way of doing each phase: to one job, or in the tiled layout to a whole
// batch. It knows no strategy. The reference back end does not use this file, so that it can check
// it.
#pragma once

#include "kernels/core/selection.hpp"
#include "kernels/ring_pass.hpp"

// A function for both host and device may call neither's own code, so each includer chooses one.
#ifdef EPIGRID_SEQUENCE_ON_DEVICE
#define EPIGRID_SEQUENCE __device__ __forceinline__
#else
#define EPIGRID_SEQUENCE inline
#endif

namespace epigrid::kernels {

/// What an action does after a step.
struct Due {
  bool marks = false;  ///< Whether the targets are marked, for this pulse or for a delayed one.
  bool pulses = false;
  bool counts_regions = false;
  bool infects = false;  ///< Whether the pulse moves cells into an infected compartment.
  u32 ring_passes = 0;
  bool remembers = false;  ///< Whether `once` or `queue` changes who is eligible.

  /// Adds what another policy of the batch has due. Each job skips what it does not need.
  void include(const Due& other) {
    *this = {marks || other.marks,
             pulses || other.pulses,
             counts_regions || other.counts_regions,
             infects || other.infects,
             larger(ring_passes, other.ring_passes),
             remembers || other.remembers};
  }
  bool operator==(const Due&) const = default;
};

EPIGRID_INLINE Due due_at(const Action& action, u32 step, const ModelTables& model) {
  if (!action.pulses_at(step)) return {action.keeps_targets_at(step)};
  return {true,
          true,
          Strategies::has_regions(action),
          has_bit(model.infected.members, action.to),
          ring_passes(action),
          action.once || action.queue};
}

/// Returns the selection that gives the doses of the action at `index` in one region.
EPIGRID_INLINE Selection dose_selection(const Geometry& geometry, const Action& action, u32 index,
                                        u32 region, u64 doses, Stream stream, u32 turn) {
  stream.purpose = in_turn(Purpose::kDoseOrder, turn);
  Selection selection{stream, region_area(geometry, action, region), action.eligible(), action.to,
                      doses};
  selection.finished = doses == 0;
  selection.in_ring = Strategies::has_ring(action) || action.once;
  selection.efficacy = action.efficacy;
  selection.from = action.from;
  selection.action = static_cast<int>(index);
  selection.groups = action.groups;
  selection.efficacy_purpose = in_turn(Purpose::kEfficacy, turn);
  return selection;
}

/// Places the groups at random, which overwrites the lattice. Groups are no part of a saved state,
/// so a job that is resumed places them again. `groups` is 0 if a map gives them.
template <class Ops>
EPIGRID_SEQUENCE void place_groups(Ops& ops, int groups) {
  ops.copy_map();
  for (int group = 0; group < groups; ++group) {
    if (group > 0) {
      ops.begin_group(group);
      ops.select_and_move();
    }
    ops.label_group(group);
  }
}

template <class Ops>
EPIGRID_SEQUENCE void make_initial_state(Ops& ops, int compartments, int groups) {
  place_groups(ops, groups);
  if (groups != 0) ops.copy_map();
  for (int c = 1; c < compartments; ++c) {
    if (!ops.has_initial_cells(c)) continue;
    ops.begin_placement(c);
    ops.select_and_move();
  }
  ops.apply_patches();
  ops.note_arrivals();
}

template <class Ops>
EPIGRID_SEQUENCE void take_action(Ops& ops, u32 action) {
  const Due due = ops.due(action);
  if (due.marks) ops.mark_targets(action);
  if (!due.pulses || ops.pulse_is_empty()) return;
  if (due.ring_passes != 0) ops.dilate_ring(action, due.ring_passes);
  if (due.remembers) ops.recall_pulses(action);
  if (due.counts_regions) ops.count_regions(action);
  ops.allot_doses(action);
  ops.select_and_move();
  if (due.infects) ops.note_arrivals();
}

/// Takes the census, and records the step. A job that is resumed starts here, from the state that
/// it was saved in.
template <class Ops>
EPIGRID_SEQUENCE void finish_step(Ops& ops) {
  ops.take_census();
  ops.end_step();
}

/// Goes from the state after `step - 1` to that after `step`. Step 0 starts from the initial state.
/// Advancing includes the jumps, counting the step's flows, and noting its arrivals.
template <class Ops>
EPIGRID_SEQUENCE void run_step(Ops& ops, u32 step) {
  if (step > 0) ops.advance();
  for (u32 action = 0; action < ops.action_count(); ++action) take_action(ops, action);
  finish_step(ops);
}

}  // namespace epigrid::kernels
