// What kernels see of a batch of replicates.
#pragma once

#include <cuda_runtime.h>

#include "kernels/backend.hpp"
#include "kernels/core/pulse_memory.hpp"
#include "kernels/core/step_table.hpp"
#include "kernels/cuda/lanes.cuh"
#include "kernels/cuda/packed_rules.hpp"
#include "kernels/cuda/packing.hpp"
#include "kernels/sequence.hpp"

namespace epigrid::kernels::gpu {

struct SelectionState {
  Selection selection;
  DigitCounts digit_counts{};
};

/// A job, by the indices of its numbers in the device's tables.
struct DeviceJob {
  u32 replicate = 0;
  u32 policy = 0;
  u32 set = 0;
  u32 rates_per_step = 0;  ///< The stride of the rate table, or 0 if one row serves all steps.
  u64 first_rate = 0;
  /// The job that `order_by_policy` puts at this job's index, so that jobs which share a warp act
  /// alike.
  u32 job_in_slot = 0;
};

/// Powers of two that bound a step's chances, for sparse_step.cuh. A cell can move only if its
/// uniform begins with so many zeros.
struct StepBounds {
  static constexpr u32 kMaxZeros = kEagerBlocks * kBlockPlanes;
  static constexpr u32 kNoCandidates = kMaxZeros + 1;

  bool is_sparse = false;  ///< Whether so few cells move that the sparse step is the quicker.
  Array<std::uint8_t, kMaxCompartments> by_compartment{};
  Array<std::uint8_t, kLevelBits> by_level_bit{};  ///< For the cells whose level has that bit.
};

struct alignas(16) ReplicateState {
  DeviceJob job;
  bool over = false;
  /// The first step that the replicate takes. After a resume it sits out the batch's earlier steps.
  u32 first_step = 0;
  Outcome outcome;
  Census census;
  PulseCounts found;
  u32 turn = 0;   ///< The turn of the last pulse at this step: see `in_turn`.
  u64 given = 0;  ///< The doses that the last pulse gave.
  SelectionState selecting;
  /// Whether each region has a selection of its own. `selecting` then says only what they share.
  bool by_region = false;
  StepBounds bounds;  ///< Filled only in the tiled layout, for a tabulated model.
  /// In the tiled layout, the step from which the launches of a step count: see StepNumber.
  u32 clock = 0;
  u64 combined = 0;  ///< Where the threads of a block add up or compare their numbers.
};

/// The batch, as every kernel gets it by value. Arrays below `states` hold one part for each
/// replicate.
struct BatchView {
  Geometry geometry;
  Schedule schedule;
  Strips strips;
  Packing packing;  ///< The packing, in the resident layout.
  u64 seed = 0;
  const ModelTables* model = nullptr;
  PackedRules rules;
  const u32* map = nullptr;  ///< The initial map, or null.
  const Patch* patches = nullptr;
  u32 patch_count = 0;
  const double* rates = nullptr;
  const u64* initial_counts = nullptr;  ///< kMaxCompartments counts for each parameter set.
  /// `action_count` actions for each policy, padded with idle ones.
  const Action* actions = nullptr;
  u32 action_count = 0;
  TallyShape tally_shape;
  const u32* group_map = nullptr;  ///< The map of the groups, or null.
  Mixing mixing;
  int placed_groups = 0;
  JumpView jumps;
  MovementView movement;

  const DeviceJob* jobs = nullptr;
  u32* replicates_over = nullptr;
  ReplicateState* states = nullptr;
  Outcome* outcomes = nullptr;
  u32* lattices = nullptr;  ///< Two states for each replicate; step s is in state s % 2.
  Hazard* hazards = nullptr;
  Threshold* thresholds = nullptr;
  u64* region_counts = nullptr;
  u64* records = nullptr;  ///< The series, the flows and the tallies.
  u32* arrivals = nullptr;
  SelectionState* selecting_by_region = nullptr;
  u64* region_keys = nullptr;  ///< The scratch keys for splitting doses.
  /// The planes of `JobState::extra`, and then the scratch planes of a ring.
  u32* policy_planes = nullptr;
  /// The groups' labels unless they move, then the jumps' hits, and then the scratch of exchanges.
  u32* model_planes = nullptr;
  u32* labels = nullptr;  ///< The first replicate's labels, in one of those two arrays.
  u64* group_censuses = nullptr;

  // The lengths of one replicate's parts of the arrays.
  u64 state_words = 0;
  u32 hazard_count = 0;
  u32 threshold_count = 0;
  u32 max_regions = 0;
  u64 series_length = 0;
  u64 record_length = 0;
  u64 arrival_words = 0;
  u32 max_split_regions = 0;
  u32 kept_planes = 0;
  bool remembers_pulses = false;  ///< Whether any action may have `once` or `queue`.
  u64 policy_words = 0;
  u64 label_words = 0;
  u64 hit_words = 0;
  u64 model_words = 0;
  u64 moving_label_words = 0;
  u64 label_stride = 0;  ///< The words from one replicate's labels to the next one's.
  u32 group_census_length = 0;

  /// Returns the bytes that a block holds of a replicate beside its lattices: the state and the
  /// step table.
  u64 table_bytes() const {
    return sizeof(ReplicateState) + threshold_count * sizeof(Threshold) +
           hazard_count * sizeof(Hazard);
  }
  EPIGRID_INLINE Actions actions_of(const DeviceJob& job) const {
    return {actions + u64{job.policy} * action_count, action_count};
  }
  EPIGRID_INLINE RecordView record_of(u64 index) const {
    u64* const series = records + index * record_length;
    return {series,
            series + series_length,
            {tally_shape, series + record_length - tally_shape.length()}};
  }
};

/// One replicate at one step, in global or in shared memory, and one thread's index among those
/// that work on it.
struct Replicate {
  const BatchView& batch;
  u64 index;
  ReplicateState& state;
  StepTable table;
  u32* lattices;
  u32 step;
  u64 thread;
  u64 threads;
  Lanes lanes;
  bool has_one_strip = false;  ///< Whether there are as many threads as strips.

  EPIGRID_DEVICE const ModelTables& model() const { return *batch.model; }
  EPIGRID_DEVICE Actions actions() const { return batch.actions_of(state.job); }
  EPIGRID_DEVICE Due due(u32 action) const { return due_at(actions()[action], step, model()); }
  EPIGRID_DEVICE RecordView record() const { return batch.record_of(index); }
  EPIGRID_DEVICE Tallies tallies() const { return record().tallies; }
  EPIGRID_DEVICE Planes arrivals() const {
    return {batch.arrivals + index * batch.arrival_words, batch.geometry.words()};
  }
  EPIGRID_DEVICE Planes labels() const {
    return {batch.labels + index * batch.label_stride, batch.geometry.words()};
  }
  EPIGRID_DEVICE Planes hits() const {
    return {batch.model_planes + index * batch.model_words + batch.label_words,
            batch.geometry.words()};
  }
  EPIGRID_DEVICE Planes exchange_scratch() const { return hits().from(batch.hit_words); }
  EPIGRID_DEVICE u64* group_census() const {
    return batch.group_censuses + index * batch.group_census_length;
  }
  EPIGRID_DEVICE u64 initial_count(int compartment) const {
    return batch.initial_counts[u64{state.job.set} * kMaxCompartments + compartment];
  }
  EPIGRID_DEVICE const double* rates() const {
    return batch.rates + state.job.first_rate + u64{step} * state.job.rates_per_step;
  }
  EPIGRID_DEVICE Planes planes_at(u32 at) const {
    return {lattices + (at % 2) * batch.state_words, batch.geometry.words()};
  }
  EPIGRID_DEVICE Planes now() const { return planes_at(step); }
  EPIGRID_DEVICE Planes spare() const { return planes_at(step + 1); }
  EPIGRID_DEVICE u64* region_counts() const {
    return batch.region_counts + index * batch.max_regions;
  }
  EPIGRID_DEVICE SelectionState* selecting_by_region() const {
    return batch.selecting_by_region + index * batch.max_split_regions;
  }
  EPIGRID_DEVICE u64* region_keys() const {
    return batch.region_keys + index * batch.max_split_regions;
  }
  EPIGRID_DEVICE Planes kept() const {
    return {batch.policy_planes + index * batch.policy_words + batch.moving_label_words,
            batch.geometry.words()};
  }
  EPIGRID_DEVICE Planes ring_scratch() const {
    return {kept().plane(batch.kept_planes), batch.geometry.words()};
  }
  EPIGRID_DEVICE u32* lagged_plane(u32 action, u32 kept_at) const {
    return kept().plane(actions().lag_slots_before(action) + actions()[action].slot_of(kept_at));
  }
  EPIGRID_DEVICE PulseMemory memory_of(int action) const {
    return batch.remembers_pulses && action != kNone ? PulseMemory::of(actions(), action, kept())
                                                     : PulseMemory{};
  }
  /// Returns the bit plane of an action's targets as they are now.
  EPIGRID_DEVICE u32* targets_now() const { return spare().plane(0); }
  /// Returns the bit plane of an action's targets as its pulse sees them, after any delay.
  EPIGRID_DEVICE u32* targets_seen(u32 action) const {
    const Action& own = actions()[action];
    return own.delay == 0 ? targets_now() : lagged_plane(action, own.lagged_step(step));
  }
  EPIGRID_DEVICE Stream stream(Purpose purpose) const {
    return {batch.seed, state.job.replicate, step, purpose};
  }
};

/// The blocks that share a replicate's work in a phase. A launch has some of them along x.
struct Blocks {
  u32 count = 1;
  u32 first_in_launch = 0;
};

EPIGRID_DEVICE Replicate replicate_in_global_memory(const BatchView& batch, u64 index, u32 step,
                                                    Blocks blocks = {}) {
  return {batch,
          index,
          batch.states[index],
          {batch.hazards + index * batch.hazard_count,
           batch.thresholds + index * batch.threshold_count},
          batch.lattices + index * 2 * batch.state_words,
          step,
          u64{blocks.first_in_launch + blockIdx.x} * blockDim.x + threadIdx.x,
          u64{blocks.count} * blockDim.x,
          {}};
}

}  // namespace epigrid::kernels::gpu
