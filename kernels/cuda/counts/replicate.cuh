// One replicate of a count lattice in device memory, and the launches that work on a batch of them.
#pragma once

#include "kernels/counts/transfer.hpp"
#include "kernels/cuda/runtime.cuh"
#include "kernels/plan.hpp"

namespace epigrid::kernels::gpu {

/// The threads of a block in a phase that goes over the lattice.
inline constexpr u32 kCountThreads = 128;

/// All that a kernel knows of a replicate. The host fills it in when a batch starts.
struct CountReplicate {
  CountView view;
  Schedule schedule;
  Dispersal dispersal;  ///< The tables for jumps, if each step makes them anew.
  const double* rates = nullptr;
  u32 rates_per_step = 0;  ///< The stride of the rate table, or 0 if one row serves all steps.
  const u64* initial_counts = nullptr;
  RecordView record;

  Planes kept;              ///< The planes that the policy keeps: see `Actions`.
  u32* targets = nullptr;   ///< The targets of a pulse that has no delay.
  u32* distance = nullptr;  ///< The distance along its row from each cell to a target.
  u32* eligible = nullptr;
  u64* moves = nullptr;
  u64* census = nullptr;
  u64* taken = nullptr;  ///< The individuals that a transfer has moved, laid out as the census is.
  u64* by_region = nullptr;
  u64* region_keys = nullptr;
  /// For each part of a row that lies in one region, the eligible individuals, and those chosen.
  u64* row_eligible = nullptr;
  u64* row_chosen = nullptr;

  /// The first step that the replicate takes. After a resume it sits out the batch's earlier steps.
  u32 first_step = 0;
  bool over = false;
  u64 failure = 0;
  Outcome outcome;
  Census total;
  u32 turn = 0;
  u32 action_index = kNever;  ///< The action of the last pulse, or kNever before the first.
  u64 doses = 0;              ///< The doses of the transfer under way, or 0 if there is none.
  bool fills_queue = false;   ///< Whether the pulse's ring joins a queue, even if it has no doses.
  u64 given = 0;
  Transfer transfer;
  Action action;  ///< The action that gives the transfer its regions and its ring.

  EPIGRID_INLINE bool has_pulse() const { return doses != 0 || fills_queue; }
  /// Returns the queue's plane for the pulse under way.
  EPIGRID_INLINE u32* queue() const { return kept.plane(view.actions.queue_plane(action_index)); }
  EPIGRID_INLINE const double* step_rates() const {
    return rates + u64{view.stream.step} * rates_per_step;
  }
};

/// Returns the number of parts of rows in an action's regions.
inline u64 region_rows_of(const Plan& plan, const Action& action) {
  return action.by_zone ? plan.counts->landscape.zones.runs.size()
                        : u64{action.region_columns} * plan.geometry.height;
}

/// A CountGrid in device memory.
struct DeviceGrid {
  const u32* cells = nullptr;
  u32 each = 0;

  EPIGRID_INLINE u32 at(u32 cell) const { return cells != nullptr ? cells[cell] : each; }
};

struct CountLaunch {
  const Plan& plan;
  CountReplicate* replicates;
  u32 count;       ///< The replicates, at most 65,535, which is a grid's y dimension.
  u64 max_blocks;  ///< The limit on a launch's blocks over all replicates, at least `count`.
  cudaStream_t stream;
  u32 placed;  ///< A copy of `Demand::placed`.
  /// The grids of `CountSpec::heads`, and then those of its cases.
  std::span<const DeviceGrid> grids;
  const u32* map;                         ///< The plan's initial map, or null.
  const u32* group_map;                   ///< The plan's map of groups, or null.
  std::vector<const Policy*> policies{};  ///< The distinct policies of the batch's jobs.
};

/// Brings a batch from the state of step `first - 1` to that of `last`. With `first` 0, it starts
/// from memory that is all zero.
void enqueue_count_steps(const CountLaunch& launch, u32 first, u32 last);
/// Takes step 0 of a batch whose counts the host has filled in.
void enqueue_given_count_start(const CountLaunch& launch);
/// Adds to the records of a batch what only finished ones have.
void enqueue_count_completion(const CountLaunch& launch);
/// Readies a batch whose states the host has filled in, each at a step of its own.
void enqueue_count_resumption(const CountLaunch& launch);

}  // namespace epigrid::kernels::gpu
