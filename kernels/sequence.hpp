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

/// What a policy does after a step.
struct Due {
  bool marks = false;  ///< The infected are marked, for this pulse or for a delayed one.
  bool pulses = false;
  bool counts_regions = false;
  u32 ring_passes = 0;

  /// For a batch whose policies differ. Each of its jobs skips what it does not need.
  void include(const Due& other) {
    *this = {marks || other.marks, pulses || other.pulses, counts_regions || other.counts_regions,
             larger(ring_passes, other.ring_passes)};
  }
};

EPIGRID_INLINE Due due_at(const Policy& policy, u32 step) {
  if (!policy.pulses_at(step)) return {policy.keeps_infected_at(step)};
  return {true, true, Strategies::has_regions(policy), ring_passes(policy)};
}

/// The selection that gives doses in one region.
EPIGRID_INLINE Selection dose_selection(const Geometry& geometry, const Policy& policy, u32 region,
                                        u64 doses, Stream stream) {
  stream.purpose = Purpose::kDoseOrder;
  Selection selection{stream, region_area(geometry, policy, region), policy.from, policy.to, doses};
  selection.finished = doses == 0;
  selection.in_ring = Strategies::has_ring(policy);
  selection.efficacy = policy.efficacy;
  return selection;
}

template <class Ops>
EPIGRID_SEQUENCE void make_initial_state(Ops& ops, int compartments) {
  ops.copy_map();
  for (int c = 1; c < compartments; ++c) {
    if (!ops.places(c)) continue;
    ops.begin_placement(c);
    ops.select_and_move();
  }
  ops.apply_patches();
}

template <class Ops>
EPIGRID_SEQUENCE void apply_policy(Ops& ops, const Due& due) {
  if (due.marks) ops.mark_infected();
  if (!due.pulses || ops.pulse_is_empty()) return;
  for (u32 pass = 0; pass < due.ring_passes; ++pass) ops.widen_ring(pass);
  if (due.counts_regions) ops.count_regions();
  ops.allot_doses();
  ops.select_and_move();
}

/// A job that is resumed starts here, from the state that it was saved in.
template <class Ops>
EPIGRID_SEQUENCE void finish_step(Ops& ops) {
  ops.take_census();
  ops.end_step();
}

/// From the state after `step - 1` to that after `step`. Step 0 starts from the initial state.
template <class Ops>
EPIGRID_SEQUENCE void run_step(Ops& ops, u32 step, const Due& due) {
  if (step > 0) ops.advance(due);
  apply_policy(ops, due);
  finish_step(ops);
}

}  // namespace epigrid::kernels
