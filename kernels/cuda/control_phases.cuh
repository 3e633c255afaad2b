// The phases between those that go over the lattice. One block, or part of one, does each for a
// replicate, so the host never has to read a count or compute a threshold.
#pragma once

#include "kernels/cuda/batch_view.cuh"

namespace epigrid::kernels::gpu {

EPIGRID_DEVICE void clear_counts(const Replicate& replicate, u64* counts, u32 size) {
  for (u64 i = replicate.thread; i < size; i += replicate.threads) counts[i] = 0;
}

/// A replicate's threads, as strategies/strategy.hpp wants them.
struct BlockThreads {
  const Replicate& replicate;
  u64& combined = replicate.state.combined;

  EPIGRID_DEVICE u32 first() const { return static_cast<u32>(replicate.thread); }
  EPIGRID_DEVICE u32 stride() const { return static_cast<u32>(replicate.threads); }
  EPIGRID_DEVICE u64 sum(u64 own) const {
    return combine([&] { replicate.lanes.add_alone(combined, own); });
  }
  /// Finds the high half first, since shared memory has no atomic maximum of 64 bits.
  EPIGRID_DEVICE u64 largest(u64 own) const {
    return combine([&] {
      const auto high = static_cast<u32>(own >> kWordBits);
      if (high != 0) atomicMax(halves_of(combined) + 1, high);
      replicate.lanes.sync();
      if (own != 0 && high == halves_of(combined)[1])
        atomicMax(halves_of(combined), static_cast<u32>(own));
    });
  }

  template <class Contribute>
  EPIGRID_DEVICE u64 combine(const Contribute& contribute) const {
    replicate.lanes.sync();  // Every thread has read the last result.
    if (first() == 0) combined = 0;
    replicate.lanes.sync();
    contribute();
    replicate.lanes.sync();
    return combined;
  }
};

struct Reset {
  /// Whether the job resumes. The host has then put the outcome so far where the final one will go.
  bool resumes = false;

  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    ReplicateState& state = replicate.state;
    clear_counts(replicate, replicate.region_counts(), replicate.batch.max_regions);
    clear_counts(replicate, state.census.counts.data(), kMaxCompartments);
    clear_counts(replicate, state.census.contacts.data(), kMaxContactSums);
    clear_counts(replicate, state.selecting.digit_counts.data(), kDigitValues);
    clear_counts(replicate, replicate.group_census(), replicate.batch.group_census_length);
    if (!resumes) {
      clear_counts(replicate, replicate.tallies().numbers, replicate.batch.tally_shape.length());
    }
    if (replicate.thread != 0) return;
    state.job = replicate.batch.jobs[replicate.index];
    state.over = false;
    state.outcome = resumes ? replicate.batch.outcomes[replicate.index] : Outcome{};
    state.first_step = resumes ? state.outcome.steps + 1 : 0;
    state.found = {};
    state.turn = 0;
    state.given = 0;
    state.selecting.selection.finished = true;
    state.by_region = false;
  }
};

struct BeginPlacement {
  int compartment;

  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    if (replicate.thread != 0) return;
    Selection& selection = replicate.state.selecting.selection;
    selection = placement_selection(replicate.batch.geometry, compartment,
                                    replicate.initial_count(compartment),
                                    replicate.stream(Purpose::kPlacement));
    selection.finished = selection.wanted == 0;  // The placement may be for others of the batch.
  }
};

struct BeginGroup {
  int group;

  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    if (replicate.thread != 0) return;
    replicate.state.selecting.selection = group_selection(
        replicate.batch.geometry, replicate.model(), group, replicate.stream(Purpose::kGroups));
  }
};

struct AllotDoses {
  u32 index;

  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    const Action& action = replicate.actions()[index];
    if (!action.pulses_at(replicate.step)) return;
    const Geometry& geometry = replicate.batch.geometry;
    const Stream stream = replicate.stream(Purpose::kDoseOrder);
    ReplicateState& state = replicate.state;
    const BlockThreads threads{replicate};
    u64* const by_region = replicate.region_counts();
    const u64 doses =
        doses_due(action, index, state.found, state.outcome, replicate.tallies(), replicate.step);
    const u32 turn = state.turn + (state.given != 0 ? 1 : 0);
    const u32 chosen = Strategies::allot(action, threads, doses,
                                         {by_region, replicate.region_keys(), action.regions()});
    const bool splits = chosen == kEveryRegion;
    for (u32 r = threads.first(); splits && r < action.regions(); r += threads.stride()) {
      replicate.selecting_by_region()[r] = {
          dose_selection(geometry, action, index, r, by_region[r], stream, turn), {}};
    }
    replicate.lanes.sync();  // Every thread has read the state and the counts.
    clear_counts(replicate, by_region, action.regions());
    if (replicate.thread != 0) return;
    if (state.found.pull_trigger(action)) replicate.tallies().on(index) = 1;
    state.found = {};
    state.turn = turn;
    state.given = 0;
    state.by_region = splits;
    state.selecting.selection =
        dose_selection(geometry, action, index, splits ? 0 : chosen, doses, stream, turn);
    if (splits) state.selecting.selection.area = geometry.whole();
  }
};

struct Narrow {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    ReplicateState& state = replicate.state;
    if (!state.by_region) {
      if (replicate.thread == 0) narrow(replicate, state.selecting);
      return;
    }
    Selection& whole = state.selecting.selection;
    if (whole.finished) return;
    const BlockThreads threads{replicate};
    u32 unfinished = 0;
    for (u32 r = threads.first(); r < replicate.actions()[whole.action].regions();
         r += threads.stride())
      unfinished += narrow(replicate, replicate.selecting_by_region()[r]) ? 0 : 1;
    const bool finished = threads.sum(unfinished) == 0;
    if (replicate.thread != 0) return;
    whole.finished = finished;
    ++whole.round;
  }

  /// Returns whether the selection has finished.
  EPIGRID_DEVICE static bool narrow(const Replicate& replicate, SelectionState& selecting) {
    Selection& selection = selecting.selection;
    if (selection.finished) return true;
    selection.narrow(selecting.digit_counts);
    selecting.digit_counts = {};
    if (!selection.finished || selection.action == kNone) return selection.finished;
    replicate.lanes.add_alone(replicate.state.given, selection.chosen);
    if (replicate.actions()[selection.action].in_doses)
      replicate.lanes.add_alone(replicate.state.outcome.doses, selection.chosen);
    if (replicate.batch.tally_shape.actions != 0)
      atomic_add(replicate.tallies().given(selection.action), selection.chosen);
    return true;
  }
};

/// Sets `ReplicateState::clock`.
struct SetClock {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    if (replicate.thread == 0) replicate.state.clock = replicate.step;
  }
};

}  // namespace epigrid::kernels::gpu
