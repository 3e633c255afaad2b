// Small lattices: a block takes a replicate into shared memory and runs many steps on it.
#define EPIGRID_SEQUENCE_ON_DEVICE

#include "kernels/cuda/control_phases.cuh"
#include "kernels/cuda/dispatch.cuh"
#include "kernels/cuda/lattice_phases.cuh"
#include "kernels/cuda/population_phases.cuh"
#include "kernels/cuda/pulse_phases.cuh"
#include "kernels/cuda/tracing_phases.cuh"

// This is how CUDA names dynamic shared memory.
// NOLINTNEXTLINE(*-c-arrays, readability-redundant-declaration)
extern __shared__ uint4 block_memory[];

namespace epigrid::kernels::gpu {

EPIGRID_DEVICE Replicate replicate_in_shared_memory(const BatchView& batch, u32 step) {
  auto* state = reinterpret_cast<ReplicateState*>(block_memory);
  auto* thresholds = reinterpret_cast<Threshold*>(state + 1);
  auto* hazards = reinterpret_cast<Hazard*>(thresholds + batch.threshold_count);
  return {batch,
          blockIdx.y,
          *state,
          {hazards, thresholds},
          reinterpret_cast<u32*>(hazards + batch.hazard_count),
          step,
          threadIdx.x,
          blockDim.x};
}

template <class T>
EPIGRID_DEVICE void copy_together(T* to, const T* from, u64 count) {
  static_assert(sizeof(T) % sizeof(u32) == 0);
  for (u64 i = threadIdx.x; i < count * sizeof(T) / sizeof(u32); i += blockDim.x) {
    void* const target = reinterpret_cast<u32*>(to) + i;
    const void* const source = reinterpret_cast<const u32*>(from) + i;
    // memcpy may alias any type, but nvcc moves single bytes unless it is told the alignment.
    memcpy(__builtin_assume_aligned(target, sizeof(u32)),
           __builtin_assume_aligned(source, sizeof(u32)), sizeof(u32));
  }
}

/// Copies all that the next launch needs of a replicate that has reached `step`.
EPIGRID_DEVICE void copy_replicate(const Replicate& to, const Replicate& from, u32 step) {
  copy_together(&to.state, &from.state, 1);
  copy_together(to.table.thresholds, from.table.thresholds, to.batch.threshold_count);
  copy_together(to.table.hazards, from.table.hazards, to.batch.hazard_count);
  copy_together(to.planes_at(step).words, from.planes_at(step).words, to.batch.state_words);
  __syncthreads();
}

/// The operations of sequence.hpp. Each is a phase, and then a barrier.
template <int P, bool Tabulated>
struct BlockOps {
  Replicate& replicate;

  template <class Phase>
  EPIGRID_DEVICE void together(Phase phase) const {
    phase(replicate);
    __syncthreads();
  }

  EPIGRID_DEVICE void copy_map() const { together(CopyMap{}); }
  EPIGRID_DEVICE bool places(int compartment) const {
    return replicate.initial_count(compartment) != 0;
  }
  EPIGRID_DEVICE void begin_placement(int compartment) const {
    together(BeginPlacement{compartment});
  }
  EPIGRID_DEVICE void begin_group(int group) const { together(BeginGroup{group}); }
  EPIGRID_DEVICE void label_group(int group) const { together(LabelGroup{group}); }
  EPIGRID_DEVICE void apply_patches() const { together(ApplyPatches<P>{}); }
  EPIGRID_DEVICE void note_arrivals(u32 after_step = 0) const {
    if (replicate.batch.arrival_words != 0) together(NoteArrivals<P>{after_step});
  }
  EPIGRID_DEVICE void advance() const {
    if (replicate.batch.hit_words != 0) together(ThrowJumps<P>{});
    together(Advance<P, Tabulated>{});
    ++replicate.step;
    if (replicate.batch.tally_shape.flows != 0) together(CountFlows<P>{});
    if (replicate.batch.hit_words != 0) together(LandJumps{});
    note_arrivals(1);
  }
  EPIGRID_DEVICE u32 action_count() const { return replicate.batch.action_count; }
  EPIGRID_DEVICE Due due(u32 action) const { return replicate.due(action); }
  EPIGRID_DEVICE void mark_targets(u32 action) const { together(MarkTargets<P>{action}); }
  EPIGRID_DEVICE static bool pulse_is_empty() { return false; }
  EPIGRID_DEVICE void widen_ring(u32 action, u32 pass) const { together(WidenRing{action, pass}); }
  EPIGRID_DEVICE void count_regions(u32 action) const { together(CountRegions{action}); }
  EPIGRID_DEVICE void allot_doses(u32 action) const { together(AllotDoses{action}); }
  EPIGRID_DEVICE void select_and_move() const {
    while (!replicate.state.selecting.selection.finished) {
      together(SelectRound<P>{});
      together(Narrow{});
    }
    __syncthreads();  // Every thread has seen that it finished, before the next one can begin.
  }
  /// It needs no barrier, as EndStep begins with one.
  EPIGRID_DEVICE void take_census() const {
    TakeCensus<P, Tabulated>{}(replicate);
    if (!Tabulated && replicate.batch.label_words != 0) CountGroups<P>{}(replicate);
  }
  EPIGRID_DEVICE void end_step() const { together(EndStep{}); }
};

template <int P, bool Tabulated>
__global__ void __launch_bounds__(kMostThreads, P == kMinPlanes ? 2 : 1)
    run_resident(const __grid_constant__ BatchView batch, u32 first, u32 last) {
  const Replicate stored = replicate_in_global_memory(batch, 0);
  Replicate replicate = replicate_in_shared_memory(batch, 0);
  BlockOps<P, Tabulated> ops{replicate};
  if (first == 0) {
    Reset{}(replicate);
    make_initial_state(ops, replicate.model().compartment_count,
                       Tabulated ? 0 : batch.placed_groups);
  } else {
    if (stored.state.over) return;
    replicate.step = first - 1;
    copy_replicate(replicate, stored, replicate.step);
  }
  for (u32 step = first; step <= last && !replicate.state.over; ++step) run_step(ops, step);
  copy_replicate(stored, replicate, replicate.step);
}

namespace {

struct ResidentSteps {
  const Launch& launch;
  u32 first;
  u32 last;

  template <int P, bool Tabulated>
  void operator()() const {
    const auto kernel = run_resident<P, Tabulated>;
    // A kernel has to ask for more than 48 KiB. The limit belongs to the kernel, which other
    // threads launch with other sizes, so all of them ask for the most. A launch takes only its own
    // size.
    EPIGRID_CHECK(cudaFuncSetAttribute, kernel, cudaFuncAttributeMaxDynamicSharedMemorySize,
                  static_cast<int>(launch.most_shared_bytes));
    launch_kernel(kernel, launch, 1, launch.batch.resident_bytes(), first, last);
  }
};

}  // namespace

void enqueue_resident(const Launch& launch, u32 first, u32 last) {
  for_model(launch.plan.model, ResidentSteps{launch, first, last});
}

}  // namespace epigrid::kernels::gpu
