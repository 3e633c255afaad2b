// Large lattices: each phase is a launch, and the stream's order stands in for barriers.
#include "kernels/cuda/control_phases.cuh"
#include "kernels/cuda/dispatch.cuh"
#include "kernels/cuda/end_step.cuh"
#include "kernels/cuda/exchange_phases.cuh"
#include "kernels/cuda/lattice_phases.cuh"
#include "kernels/cuda/population_phases.cuh"
#include "kernels/cuda/pulse_phases.cuh"
#include "kernels/cuda/step_graphs.cuh"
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

/// Whether one block takes a phase over the whole lattice.
template <class Phase>
inline constexpr bool kLoopsOverStrips = false;
template <int P>
inline constexpr bool kLoopsOverStrips<FinishSelection<P>> = true;

/// The shared memory that a block of a phase needs, in bytes.
template <class Phase>
inline constexpr std::size_t kSharedBytes = 0;
template <int P>
inline constexpr std::size_t kSharedBytes<Advance<P, true>> = SparseStep<P>::kSharedBytes;

/// The step that a phase is launched with.
struct StepNumber {
  u32 value;
  /// Whether `value` counts from the replicate's clock, which EndStep then moves on. The launches
  /// of one step then serve for any other in which the same is due, and can be replayed.
  bool is_relative = false;
};

/// Whether a phase is for every replicate, even one that is over or waits.
template <class Phase>
inline constexpr bool kIsForAll = std::is_same_v<Phase, Reset> || std::is_same_v<Phase, SetClock> ||
                                  std::is_same_v<Phase, AlignStoppedState>;

/// Runs one phase. The grid's y index picks the replicate. Two blocks on a multiprocessor hold the
/// kernel to 128 registers.
template <class Phase>
__global__ void __launch_bounds__(kMaxThreads, 2)
    run_phase(const __grid_constant__ BatchView batch, StepNumber number, Blocks blocks,
              Phase phase) {
  u32& clock = batch.states[blockIdx.y].clock;
  const u32 step = number.value + (number.is_relative ? clock : 0);
  if (std::is_same_v<Phase, EndStep> && number.is_relative) {
    __syncthreads();
    if (threadIdx.x == 0) clock = step;
  }
  Replicate replicate = replicate_in_global_memory(batch, blockIdx.y, step, blocks);
  replicate.has_one_strip = !kLoopsOverStrips<Phase>;
  if constexpr (kEndsReplicate<Phase>) {
    const ReplicateState& state = replicate.state;
    replicate.step = state.outcome.steps;
    if (!state.over || (step != kSavedStep && (step != replicate.step || step < state.first_step)))
      return;
  } else if constexpr (!kIsForAll<Phase>) {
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
void over_lattice(const Launch& launch, StepNumber step, Phase phase) {
  const auto all = static_cast<u32>(divide_up(launch.batch.strips.count, launch.threads));
  const auto max_blocks =
      static_cast<u32>(std::min<u64>(launch.max_blocks / launch.replicates, all));
  for (u32 first = 0; first < all; first += max_blocks) {
    launch_kernel(run_phase<Phase>, launch,
                  dim3(std::min(max_blocks, all - first), launch.replicates), kSharedBytes<Phase>,
                  step, Blocks{all, first}, phase);
  }
}

template <class Phase>
void in_one_block(const Launch& launch, StepNumber step, Phase phase) {
  launch_kernel(run_phase<Phase>, launch, dim3(1, launch.replicates), 0, step, Blocks{}, phase);
}

/// The operations of sequence.hpp, for a whole batch. The host sees no count, so it enqueues all
/// that may be needed, and a phase with nothing to do returns at once.
template <int P, bool Tabulated>
struct StreamOps {
  const Launch& launch;
  u32 step;
  u32 clock =
      kNever;  ///< What the replicates' clocks show, or kNever if steps do not count from it.

  StepNumber number() const {
    return clock == kNever ? StepNumber{step} : StepNumber{step - clock, true};
  }

  void copy_map() const { over_lattice(launch, number(), CopyMap{}); }
  bool has_initial_cells(int compartment) const { return has_bit(launch.placed, compartment); }
  void begin_placement(int compartment) const {
    in_one_block(launch, number(), BeginPlacement{compartment});
  }
  void begin_group(int group) const { in_one_block(launch, number(), BeginGroup{group}); }
  void label_group(int group) const { over_lattice(launch, number(), LabelGroup{group}); }
  void apply_patches() const {
    if (!launch.plan.patches.empty()) over_lattice(launch, number(), ApplyPatches<P>{});
  }
  void note_arrivals(u32 after_step = 0) const {
    if (launch.plan.maps_arrivals) over_lattice(launch, number(), NoteArrivals<P>{after_step});
  }
  void advance() {
    const bool jumps = launch.plan.model.jump_planes != 0;
    if (jumps) over_lattice(launch, number(), DrawJumps<P>{});
    over_lattice(launch, number(), Advance<P, Tabulated>{});
    ++step;
    if (launch.plan.model.flow_count != 0) over_lattice(launch, number(), CountFlows<P>{});
    if (jumps) over_lattice(launch, number(), LandJumps{});
    note_arrivals(1);
    if (!launch.batch.movement.exchanges()) return;
    for (u32 sweep = 0; sweep < kExchangeSweeps; ++sweep)
      over_lattice(launch, number(), Exchange{sweep});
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
  void mark_targets(u32 action) const { over_lattice(launch, number(), MarkTargets<P>{action}); }
  static bool pulse_is_empty() { return false; }
  void dilate_ring(u32 action, u32 passes) const {
    for (u32 pass = 0; pass < passes; ++pass)
      over_lattice(launch, number(), DilateRing{action, pass});
  }
  void recall_pulses(u32 action) const { over_lattice(launch, number(), RecallPulses{action}); }
  void count_regions(u32 action) const { over_lattice(launch, number(), CountRegions{action}); }
  void allot_doses(u32 action) const { in_one_block(launch, number(), AllotDoses{action}); }
  void select_and_move() const {
    for (u32 round = 1; round <= launch.selection_rounds; ++round) {
      over_lattice(launch, number(), SelectRound<P>{});
      if (round < launch.selection_rounds) in_one_block(launch, number(), Narrow{});
    }
    in_one_block(launch, number(), FinishSelection<P>{});
  }
  void take_census() const {
    over_lattice(launch, number(), TakeCensus<P, Tabulated>{});
    if (launch.plan.model.has_groups()) over_lattice(launch, number(), CountGroups<P>{});
  }
  void end_step() {
    in_one_block(launch, number(), EndStep{});
    if (clock != kNever) clock = step;
    if (launch.plan.tallies_queues) over_lattice(launch, number(), CountWaiting<P>{});
  }
};

struct TiledSteps {
  const Launch& launch;
  StepGraphs& graphs;
  u32 first;
  u32 last;

  template <int P, bool Tabulated>
  void operator()() const {
    using Ops = StreamOps<P, Tabulated>;
    if (first == 0) {
      Ops ops{launch, 0};
      in_one_block(launch, {0}, Reset{});
      make_initial_state(ops, launch.plan.model.compartment_count, launch.plan.placed_groups());
      run_step(ops, 0);
    }
    const u32 start = std::max(first, 1U);
    in_one_block(launch, {start - 1}, SetClock{});
    for (u32 step = start; step <= last; ++step) {
      std::vector<Due> due;
      for (u32 action = 0; action < launch.batch.action_count; ++action)
        due.push_back(Ops{launch, step}.due(action));
      graphs.enqueue(due, launch.stream, [&] {
        Ops ops{launch, step - 1, step - 1};
        run_step(ops, step);
      });
    }
  }
};

struct Preparation {
  const Launch& launch;

  template <int P, bool Tabulated>
  void operator()() const {
    StreamOps<P, Tabulated> ops{launch, 0};
    in_one_block(launch, {0}, Reset{});
    place_groups(ops, launch.plan.placed_groups());
  }
};

struct FirstStepFromGivenStart {
  const Launch& launch;

  template <int P, bool Tabulated>
  void operator()() const {
    StreamOps<P, Tabulated> ops{launch, 0};
    in_one_block(launch, {0}, Reset{});
    ops.note_arrivals();
    run_step(ops, 0);
  }
};

struct Resumption {
  const Launch& launch;

  template <int P, bool Tabulated>
  void operator()() const {
    StreamOps<P, Tabulated> ops{launch, kSavedStep};
    in_one_block(launch, {0}, Reset{true});
    finish_step(ops);
  }
};

struct TiledOccupancy {
  int& blocks;

  template <int P, bool Tabulated>
  void operator()() const {
    EPIGRID_CHECK(cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags, &blocks,
                  reinterpret_cast<const void*>(run_phase<Advance<P, Tabulated>>),
                  static_cast<int>(kMaxThreads), kSharedBytes<Advance<P, Tabulated>>, 0U);
  }
};

}  // namespace

u32 tiled_threads_at_once(const ModelTables& model) {
  int blocks = 0;
  for_model(model, TiledOccupancy{blocks});
  return std::max(blocks, 1) * kMaxThreads;
}

void enqueue_tiled(const Launch& launch, StepGraphs& graphs, u32 first, u32 last) {
  for_model(launch.plan.model, TiledSteps{launch, graphs, first, last});
}

void enqueue_preparation(const Launch& launch) {
  for_model(launch.plan.model, Preparation{launch});
}

void enqueue_given_start(const Launch& launch) {
  for_model(launch.plan.model, FirstStepFromGivenStart{launch});
}

void enqueue_resumption(const Launch& launch) { for_model(launch.plan.model, Resumption{launch}); }

void enqueue_state_alignment(const Launch& launch, u32 step) {
  over_lattice(launch, {step}, AlignStoppedState{});
}

cudaError_t try_loading_kernels() {
  cudaFuncAttributes attributes{};
  return cudaFuncGetAttributes(&attributes, run_phase<CopyMap>);
}

}  // namespace epigrid::kernels::gpu
