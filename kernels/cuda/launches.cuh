// Putting a batch's work on its stream. Nothing here waits for the device.
#pragma once

#include "kernels/cuda/batch_view.cuh"

namespace epigrid::kernels::gpu {

class StepGraphs;

struct Launch {
  const Plan& plan;
  BatchView batch;
  u32 replicates;  ///< The replicates, at most 65,535, which is a grid's y dimension.
  u32 threads;     ///< The threads in a block.
  u64 max_blocks;  ///< The limit on a launch's blocks over all replicates, at least `replicates`.
  u32 max_shared_bytes;  ///< The shared memory that the device allows a block.
  u32 selection_rounds;  ///< A copy of `Layout::selection_rounds`.
  cudaStream_t stream;
  u32 placed;                             ///< A copy of `Demand::placed`.
  std::vector<const Policy*> policies{};  ///< The distinct policies of the batch's jobs.
};

/// Brings the batch to the state of step `last`, from that of `first - 1`, or from nothing if
/// `first` is 0.
///
/// There is one launch, in which a block keeps its replicates in shared memory.
void enqueue_resident(const Launch& launch, u32 first, u32 last);
/// Brings the batch from the state of step `first - 1`, or from nothing, to that of `last`. Each
/// phase is a launch, in which many blocks share a lattice in global memory. `graphs` must have
/// seen no other `launch`.
void enqueue_tiled(const Launch& launch, StepGraphs& graphs, u32 first, u32 last);

/// Makes what a saved state leaves out: the groups, and clear planes for the jumps.
void enqueue_preparation(const Launch& launch);
/// Takes step 0 of a batch whose lattices and labels the host has filled in after
/// `enqueue_preparation`.
void enqueue_given_start(const Launch& launch);
/// Readies a batch whose lattices, outcomes, records and kept planes the host has filled in. Each
/// replicate may be at a step of its own, and then waits until the batch has come that far.
void enqueue_resumption(const Launch& launch);

/// Puts the states of replicates that are over where those of `step` are.
void enqueue_state_alignment(const Launch& launch, u32 step);

/// Returns the threads of the model's tiled update that one multiprocessor of the current device
/// holds.
u32 tiled_threads_at_once(const ModelTables& model);
/// Returns the blocks of the model's resident kernel that one multiprocessor of the current device
/// holds.
u32 resident_blocks_at_once(const ModelTables& model, const Packing& packing, u64 max_shared_bytes);

/// Loads the kernels, and returns an error if the build has no code for the current device.
cudaError_t try_loading_kernels();

}  // namespace epigrid::kernels::gpu
