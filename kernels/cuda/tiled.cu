// Large lattices: each phase is a launch, and the stream's order stands in for barriers.
#include "kernels/cuda/control_phases.cuh"
#include "kernels/cuda/dispatch.cuh"
#include "kernels/cuda/exchange_phases.cuh"
#include "kernels/cuda/lattice_phases.cuh"
#include "kernels/cuda/population_phases.cuh"
#include "kernels/cuda/pulse_phases.cuh"
#include "kernels/cuda/tracing_phases.cuh"

namespace epigrid::kernels::gpu {

/// Narrows after the last round that was launched, and takes any that are still needed in one
/// block.
template <int P>
struct FinishSelection {
  EPIGRID_DEVICE void operator()(const Replicate& replicate) const {
    while (true) {
      Narrow{}(replicate);
      __syncthreads();
      if (replicate.state.selecting.selection.finished) return;
      SelectRound<P>{}(replicate);
      __syncthreads();
    }
  }
};

/// The blocks of a phase that a multiprocessor should hold. Two blocks on a multiprocessor hold a
/// kernel to 128 registers, and larger models would spill.
template <class Phase>
inline constexpr int kBlocksAtOnce = 2;
template <int P, bool Tabulated>
inline constexpr int kBlocksAtOnce<Advance<P, Tabulated>> = P == kMinPlanes ? 2 : 1;
template <int P>
inline constexpr int kBlocksAtOnce<FinishSelection<P>> = 1;

/// Whether a phase is launched with the number of the step before the one that it belongs to.
template <class Phase>
inline constexpr bool kBeginsStep = false;
template <int P, bool Tabulated>
inline constexpr bool kBeginsStep<Advance<P, Tabulated>> = true;
template <int P>
inline constexpr bool kBeginsStep<DrawJumps<P>> = true;

/// Whether a phase belongs to `finish_step`.
template <class Phase>
inline constexpr bool kEndsStep = std::is_same_v<Phase, EndStep>;
template <int P, bool Tabulated>
inline constexpr bool kEndsStep<TakeCensus<P, Tabulated>> = true;
template <int P>
inline constexpr bool kEndsStep<CountGroups<P>> = true;

/// Whether a phase is for the replicates that have ended at this step, and for no others.
template <class Phase>
inline constexpr bool kEndsReplicate = false;
template <int P>
inline constexpr bool kEndsReplicate<CountWaiting<P>> = true;

/// A step number that stands, in a phase that ends a step, for the one at which each replicate was
/// saved.
inline constexpr u32 kSavedStep = kNever;

/// Runs one phase. The grid's y index picks the replicate.
template <class Phase>
__global__ void __launch_bounds__(kMaxThreads, kBlocksAtOnce<Phase>)
    run_phase(const __grid_constant__ BatchView batch, u32 step, Blocks blocks, Phase phase) {
  Replicate replicate = replicate_in_global_memory(batch, blockIdx.y, step, blocks);
  if constexpr (kEndsReplicate<Phase>) {
    const ReplicateState& state = replicate.state;
    replicate.step = state.outcome.steps;
    if (!state.over || (step != kSavedStep && (step != replicate.step || step < state.first_step)))
      return;
  } else if constexpr (!std::is_same_v<Phase, Reset> && !std::is_same_v<Phase, AlignStoppedState>) {
    const u32 first_step = replicate.state.first_step;
    if (replicate.state.over || step + (kBeginsStep<Phase> ? 1 : 0) < first_step) return;
    if constexpr (kEndsStep<Phase>) {
      if (step == kSavedStep) replicate.step = first_step - 1;
    }
  }
  phase(replicate);
}

namespace {

template <class Phase>
void over_lattice(const Launch& launch, u32 step, Phase phase) {
  const auto all = static_cast<u32>(divide_up(launch.batch.strips.count, launch.threads));
  const auto max_blocks =
      static_cast<u32>(std::min<u64>(launch.max_blocks / launch.replicates, all));
  for (u32 first = 0; first < all; first += max_blocks) {
    launch_kernel(run_phase<Phase>, launch,
                  dim3(std::min(max_blocks, all - first), launch.replicates), 0, step,
                  Blocks{all, first}, phase);
  }
}

template <class Phase>
void in_one_block(const Launch& launch, u32 step, Phase phase) {
  launch_kernel(run_phase<Phase>, launch, dim3(1, launch.replicates), 0, step, Blocks{}, phase);
}

/// The operations of sequence.hpp, for a whole batch. The host sees no count, so it enqueues all
/// that may be needed, and a phase with nothing to do returns at once.
template <int P, bool Tabulated>
struct StreamOps {
  const Launch& launch;
  u32 step;

  void copy_map() const { over_lattice(launch, step, CopyMap{}); }
  bool has_initial_cells(int compartment) const { return has_bit(launch.placed, compartment); }
  void begin_placement(int compartment) const {
    in_one_block(launch, step, BeginPlacement{compartment});
  }
  void begin_group(int group) const { in_one_block(launch, step, BeginGroup{group}); }
  void label_group(int group) const { over_lattice(launch, step, LabelGroup{group}); }
  void apply_patches() const {
    if (!launch.plan.patches.empty()) over_lattice(launch, step, ApplyPatches<P>{});
  }
  void note_arrivals(u32 after_step = 0) const {
    if (launch.plan.maps_arrivals) over_lattice(launch, step, NoteArrivals<P>{after_step});
  }
  void advance() {
    const bool jumps = launch.plan.model.jump_planes != 0;
    if (jumps) over_lattice(launch, step, DrawJumps<P>{});
    over_lattice(launch, step++, Advance<P, Tabulated>{});
    if (launch.plan.model.flow_count != 0) over_lattice(launch, step, CountFlows<P>{});
    if (jumps) over_lattice(launch, step, LandJumps{});
    note_arrivals(1);
    if (!launch.batch.movement.exchanges()) return;
    for (u32 sweep = 0; sweep < kExchangeSweeps; ++sweep)
      over_lattice(launch, step, Exchange{sweep});
    note_arrivals();
  }
  u32 action_count() const { return launch.batch.action_count; }
  Due due(u32 action) const {
    Due all;
    for (const Policy* policy : launch.policies) {
      if (action < policy->size()) all.include(due_at((*policy)[action], step, launch.plan.model));
    }
    return all;
  }
  void mark_targets(u32 action) const { over_lattice(launch, step, MarkTargets<P>{action}); }
  static bool pulse_is_empty() { return false; }
  void dilate_ring(u32 action, u32 passes) const {
    for (u32 pass = 0; pass < passes; ++pass) over_lattice(launch, step, DilateRing{action, pass});
  }
  void recall_pulses(u32 action) const { over_lattice(launch, step, RecallPulses{action}); }
  void count_regions(u32 action) const { over_lattice(launch, step, CountRegions{action}); }
  void allot_doses(u32 action) const { in_one_block(launch, step, AllotDoses{action}); }
  void select_and_move() const {
    for (u32 round = 1; round <= launch.selection_rounds; ++round) {
      over_lattice(launch, step, SelectRound<P>{});
      if (round < launch.selection_rounds) in_one_block(launch, step, Narrow{});
    }
    in_one_block(launch, step, FinishSelection<P>{});
  }
  void take_census() const {
    over_lattice(launch, step, TakeCensus<P, Tabulated>{});
    if (launch.plan.model.has_groups()) over_lattice(launch, step, CountGroups<P>{});
  }
  void end_step() const {
    in_one_block(launch, step, EndStep{});
    if (launch.plan.tallies_queues) over_lattice(launch, step, CountWaiting<P>{});
  }
};

struct TiledSteps {
  const Launch& launch;
  u32 first;
  u32 last;

  template <int P, bool Tabulated>
  void operator()() const {
    StreamOps<P, Tabulated> ops{launch, first == 0 ? 0 : first - 1};
    if (first == 0) {
      in_one_block(launch, 0, Reset{});
      make_initial_state(ops, launch.plan.model.compartment_count, launch.plan.placed_groups());
    }
    for (u32 step = first; step <= last; ++step) run_step(ops, step);
  }
};

struct Preparation {
  const Launch& launch;

  template <int P, bool Tabulated>
  void operator()() const {
    StreamOps<P, Tabulated> ops{launch, 0};
    in_one_block(launch, 0, Reset{});
    place_groups(ops, launch.plan.placed_groups());
  }
};

struct FirstStepFromGivenStart {
  const Launch& launch;

  template <int P, bool Tabulated>
  void operator()() const {
    StreamOps<P, Tabulated> ops{launch, 0};
    in_one_block(launch, 0, Reset{});
    ops.note_arrivals();
    run_step(ops, 0);
  }
};

struct Resumption {
  const Launch& launch;

  template <int P, bool Tabulated>
  void operator()() const {
    StreamOps<P, Tabulated> ops{launch, kSavedStep};
    in_one_block(launch, 0, Reset{true});
    finish_step(ops);
  }
};

struct TiledOccupancy {
  int& blocks;

  template <int P, bool Tabulated>
  void operator()() const {
    EPIGRID_CHECK(cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags, &blocks,
                  reinterpret_cast<const void*>(run_phase<Advance<P, Tabulated>>),
                  static_cast<int>(kMaxThreads), std::size_t{0}, 0U);
  }
};

}  // namespace

u32 tiled_threads_at_once(const ModelTables& model) {
  int blocks = 0;
  for_model(model, TiledOccupancy{blocks});
  return std::max(blocks, 1) * kMaxThreads;
}

void enqueue_tiled(const Launch& launch, u32 first, u32 last) {
  for_model(launch.plan.model, TiledSteps{launch, first, last});
}

void enqueue_preparation(const Launch& launch) {
  for_model(launch.plan.model, Preparation{launch});
}

void enqueue_given_start(const Launch& launch) {
  for_model(launch.plan.model, FirstStepFromGivenStart{launch});
}

void enqueue_resumption(const Launch& launch) { for_model(launch.plan.model, Resumption{launch}); }

void enqueue_state_alignment(const Launch& launch, u32 step) {
  over_lattice(launch, step, AlignStoppedState{});
}

cudaError_t try_loading_kernels() {
  cudaFuncAttributes attributes{};
  return cudaFuncGetAttributes(&attributes, run_phase<CopyMap>);
}

}  // namespace epigrid::kernels::gpu
