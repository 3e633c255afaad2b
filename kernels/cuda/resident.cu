// Small lattices: a block takes a replicate, or a few, into shared memory and runs many steps.
#define EPIGRID_SEQUENCE_ON_DEVICE

#include "kernels/cuda/control_phases.cuh"
#include "kernels/cuda/dispatch.cuh"
#include "kernels/cuda/end_step.cuh"
#include "kernels/cuda/exchange_phases.cuh"
#include "kernels/cuda/lattice_phases.cuh"
#include "kernels/cuda/population_phases.cuh"
#include "kernels/cuda/pulse_phases.cuh"
#include "kernels/cuda/tracing_phases.cuh"

namespace epigrid::kernels::gpu {

/// Returns which of its block's replicates a thread works on.
EPIGRID_DEVICE u32 index_in_block_of(const Packing& packing, u32 thread) {
  return packing.threads < kWarp ? thread >> lowest_bit(packing.threads) : 0;
}

EPIGRID_DEVICE u32 slot_of(const Packing& packing, u32 thread) {
  return blockIdx.x * packing.replicates() + index_in_block_of(packing, thread);
}

/// Returns the job that a thread works on. Slots past the last repeat it.
EPIGRID_DEVICE u32 job_of(const BatchView& batch, u32 replicates, u32 thread) {
  return batch.jobs[smaller(slot_of(batch.packing, thread), replicates - 1)].job_in_slot;
}

/// Makes the addresses of a thread's replicate anew. The compiler would otherwise hold all that any
/// phase derives from them in registers, through all the other phases.
EPIGRID_DEVICE Replicate replicate_in_shared_memory(const BatchView& batch, u32 replicates,
                                                    u32 step) {
  const Packing& packing = batch.packing;
  const u32 thread = opaque(threadIdx.x);
  const u32 index_in_block = index_in_block_of(packing, thread);
  auto* const bytes = reinterpret_cast<char*>(block_memory);
  auto* const state =
      reinterpret_cast<ReplicateState*>(bytes + index_in_block * packing.table_bytes);
  auto* const thresholds = reinterpret_cast<Threshold*>(state + 1);
  auto* const lattices = reinterpret_cast<u32*>(bytes + packing.replicates() * packing.table_bytes);
  return {batch,
          job_of(batch, replicates, thread),
          *state,
          {reinterpret_cast<Hazard*>(thresholds + batch.threshold_count), thresholds},
          lattices + index_in_block * packing.lattice_words,
          step,
          thread - index_in_block * packing.threads,
          packing.threads,
          Lanes::of_resident_thread(packing.threads)};
}

template <class T>
EPIGRID_DEVICE void copy_together(const Replicate& by, T* to, const T* from, u64 count) {
  static_assert(sizeof(T) % sizeof(u32) == 0);
  for (u64 i = by.thread; i < count * sizeof(T) / sizeof(u32); i += by.threads) {
    void* const target = reinterpret_cast<u32*>(to) + i;
    const void* const source = reinterpret_cast<const u32*>(from) + i;
    // memcpy may alias any type, but nvcc moves single bytes unless it is told the alignment.
    memcpy(__builtin_assume_aligned(target, sizeof(u32)),
           __builtin_assume_aligned(source, sizeof(u32)), sizeof(u32));
  }
}

/// Copies all that the next launch needs of a replicate, with the threads and the step of `by`.
EPIGRID_DEVICE void copy_replicate(const Replicate& by, const Replicate& to,
                                   const Replicate& from) {
  const BatchView& batch = by.batch;
  copy_together(by, &to.state, &from.state, 1);
  copy_together(by, to.table.thresholds, from.table.thresholds, batch.threshold_count);
  copy_together(by, to.table.hazards, from.table.hazards, batch.hazard_count);
  copy_together(by, to.planes_at(by.step).words, from.planes_at(by.step).words, batch.state_words);
  by.lanes.sync();
}

/// The operations of sequence.hpp. Each is a phase, and then a barrier.
template <int P, bool Tabulated>
struct BlockOps {
  const BatchView& batch;
  u32 replicates;
  u32 step = 0;

  EPIGRID_DEVICE Replicate replicate() const {
    return replicate_in_shared_memory(batch, replicates, step);
  }

  /// Returns whether the replicate takes the block's present step, which ends at `step + ahead`.
  EPIGRID_DEVICE bool is_active(u32 ahead = 0) const {
    const ReplicateState& state = replicate().state;
    return !state.over && step + ahead >= state.first_step;
  }

  /// Does a phase that every step has. The whole block comes here, whether active or not.
  template <class Phase>
  EPIGRID_DEVICE void in_step(Phase phase, u32 ahead = 0) const {
    if (is_active(ahead)) phase(replicate());
    __syncthreads();
  }
  /// Does a phase that the replicates of a warp may not all have.
  template <class Phase>
  EPIGRID_DEVICE void together(Phase phase) const {
    phase(replicate());
    replicate().lanes.sync();
  }

  EPIGRID_DEVICE void copy_map() const { together(CopyMap{}); }
  EPIGRID_DEVICE bool has_initial_cells(int compartment) const {
    return replicate().initial_count(compartment) != 0;
  }
  EPIGRID_DEVICE void begin_placement(int compartment) const {
    together(BeginPlacement{compartment});
  }
  EPIGRID_DEVICE void begin_group(int group) const { together(BeginGroup{group}); }
  EPIGRID_DEVICE void label_group(int group) const { together(LabelGroup{group}); }
  EPIGRID_DEVICE void apply_patches() const { together(ApplyPatches<P>{}); }
  EPIGRID_DEVICE void note_arrivals() const {
    if (batch.arrival_words != 0) together(NoteArrivals<P>{0});
  }
  EPIGRID_DEVICE void advance() {
    if (batch.hit_words != 0) in_step(DrawJumps<P>{}, 1);
    in_step(Advance<P, Tabulated>{}, 1);
    ++step;
    if (batch.tally_shape.flows != 0) in_step(CountFlows<P>{});
    if (batch.hit_words != 0) in_step(LandJumps{});
    if (batch.arrival_words != 0) in_step(NoteArrivals<P>{1});
    if (!batch.movement.exchanges()) return;
    EPIGRID_NO_UNROLL
    for (u32 sweep = 0; sweep < kExchangeSweeps; ++sweep) in_step(Exchange{sweep});
    if (batch.arrival_words != 0) in_step(NoteArrivals<P>{0});
  }
  EPIGRID_DEVICE u32 action_count() const { return batch.action_count; }
  EPIGRID_DEVICE Due due(u32 action) const { return is_active() ? replicate().due(action) : Due{}; }
  EPIGRID_DEVICE void mark_targets(u32 action) const { together(MarkTargets<P>{action}); }
  EPIGRID_DEVICE static bool pulse_is_empty() { return false; }
  EPIGRID_DEVICE void dilate_ring(u32 action, u32 passes) const {
    for (u32 pass = 0; pass < passes; ++pass) together(DilateRing{action, pass});
  }
  EPIGRID_DEVICE void recall_pulses(u32 action) const { together(RecallPulses{action}); }
  EPIGRID_DEVICE void count_regions(u32 action) const { together(CountRegions{action}); }
  EPIGRID_DEVICE void allot_doses(u32 action) const { together(AllotDoses{action}); }
  EPIGRID_DEVICE void select_and_move() const {
    while (!replicate().state.selecting.selection.finished) {
      together(SelectRound<P>{});
      together(Narrow{});
    }
    // Every thread has seen that it finished, before the next one can begin.
    replicate().lanes.sync();
  }
  /// Takes the census with no barrier after it, as EndStep begins with one.
  EPIGRID_DEVICE void take_census() const {
    if (!is_active()) return;
    TakeCensus<P, Tabulated>{}(replicate());
    if (!Tabulated && batch.label_words != 0) CountGroups<P>{}(replicate());
  }
  EPIGRID_DEVICE void end_step() const {
    const bool was_active = is_active();
    EndStep{}(replicate(), was_active);
    __syncthreads();
    if (batch.tally_shape.queues != 0 && was_active && replicate().state.over)
      together(CountWaiting<P>{});
  }
};

/// Runs steps `first` to `last` in shared memory. Two blocks of the largest size on a
/// multiprocessor hold the kernel to 128 registers.
template <int P, bool Tabulated>
__global__ void __launch_bounds__(kMaxThreads, 2)
    run_resident(const __grid_constant__ BatchView batch, u32 replicates, u32 first, u32 last) {
  BlockOps<P, Tabulated> ops{batch, replicates};
  const auto stored = [&] {
    return replicate_in_global_memory(batch, job_of(batch, replicates, opaque(threadIdx.x)), 0);
  };
  const auto has_work = [&] {
    return slot_of(batch.packing, opaque(threadIdx.x)) < replicates &&
           (first == 0 || !stored().state.over);
  };
  if (!has_work()) {
    if (ops.replicate().thread == 0) ops.replicate().state.over = true;
  } else if (first == 0) {
    Reset{}(ops.replicate());
    make_initial_state(ops, batch.model->compartment_count, Tabulated ? 0 : batch.placed_groups);
  } else {
    ops.step = stored().state.outcome.steps;
    copy_replicate(ops.replicate(), ops.replicate(), stored());
  }
  __syncthreads();
  for (u32 step = first; step <= last; step = ops.step + 1) {
    ops.step = larger(step, 1U) - 1;
    if (__ballot_sync(kAllBits, ops.replicate().state.over ? 0 : 1) == 0) break;
    run_step(ops, step);
  }
  const bool stores = has_work();
  __syncthreads();  // Every thread has read what is stored.
  if (!stores) return;
  ops.step = ops.replicate().state.outcome.steps;
  copy_replicate(ops.replicate(), stored(), ops.replicate());
}

namespace {

/// Raises the resident kernel's limit on shared memory. A kernel has to ask for more than 48 KiB.
/// The limit belongs to the kernel, which other threads launch with other sizes, so all of them ask
/// for the most. A launch takes only its own size.
template <int P, bool Tabulated>
void allow_shared_memory(u64 bytes) {
  const auto kernel = run_resident<P, Tabulated>;
  EPIGRID_CHECK(cudaFuncSetAttribute, kernel, cudaFuncAttributeMaxDynamicSharedMemorySize,
                static_cast<int>(bytes));
}

struct ResidentOccupancy {
  const Packing& packing;
  u64 max_shared_bytes;
  int& blocks;

  template <int P, bool Tabulated>
  void operator()() const {
    allow_shared_memory<P, Tabulated>(max_shared_bytes);
    EPIGRID_CHECK(cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags, &blocks,
                  reinterpret_cast<const void*>(run_resident<P, Tabulated>),
                  static_cast<int>(packing.block_threads()), packing.block_bytes(), 0U);
  }
};

struct ResidentSteps {
  const Launch& launch;
  u32 first;
  u32 last;

  template <int P, bool Tabulated>
  void operator()() const {
    allow_shared_memory<P, Tabulated>(launch.max_shared_bytes);
    const Packing& packing = launch.batch.packing;
    launch_kernel(run_resident<P, Tabulated>, launch,
                  dim3(divide_up(launch.replicates, packing.replicates())), packing.block_bytes(),
                  launch.replicates, first, last);
  }
};

}  // namespace

u32 resident_blocks_at_once(const ModelTables& model, const Packing& packing,
                            u64 max_shared_bytes) {
  int blocks = 0;
  for_model(model, ResidentOccupancy{packing, max_shared_bytes, blocks});
  return blocks;
}

void enqueue_resident(const Launch& launch, u32 first, u32 last) {
  for_model(launch.plan.model, ResidentSteps{launch, first, last});
}

}  // namespace epigrid::kernels::gpu
