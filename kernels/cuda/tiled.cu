// Large lattices: each phase is a launch, and the stream's order stands in for barriers.
#include "kernels/cuda/control_phases.cuh"
#include "kernels/cuda/dispatch.cuh"
#include "kernels/cuda/lattice_phases.cuh"
#include "kernels/cuda/pulse_phases.cuh"

namespace epigrid::kernels::gpu {

/// Two blocks on a multiprocessor hold a kernel to 128 registers, and larger models would spill.
template <class Phase>
inline constexpr int kBlocksAtOnce = 2;
template <int P>
inline constexpr int kBlocksAtOnce<Advance<P, true>> = P == kMinPlanes ? 2 : 1;

template <class Phase>
__global__ void __launch_bounds__(kMostThreads, kBlocksAtOnce<Phase>)
    run_phase(const __grid_constant__ BatchView batch, u32 step, Blocks blocks, Phase phase) {
  const Replicate replicate = replicate_in_global_memory(batch, step, blocks);
  if constexpr (!std::is_same_v<Phase, Reset> && !std::is_same_v<Phase, HoldState>) {
    if (replicate.state.over) return;
  }
  phase(replicate);
}

namespace {

template <class Phase>
void over_lattice(const Launch& launch, u32 step, Phase phase) {
  const auto all = static_cast<u32>(divide_up(launch.batch.strips.count, launch.threads));
  const auto most = static_cast<u32>(std::min<u64>(launch.most_blocks / launch.replicates, all));
  for (u32 first = 0; first < all; first += most) {
    launch_kernel(run_phase<Phase>, launch, std::min(most, all - first), 0, step,
                  Blocks{all, first}, phase);
  }
}

template <class Phase>
void in_one_block(const Launch& launch, u32 step, Phase phase) {
  launch_kernel(run_phase<Phase>, launch, 1, 0, step, Blocks{}, phase);
}

/// The host cannot know how many rounds it takes. Those after the last return at once.
template <int P>
void enqueue_selection(const Launch& launch, u32 step) {
  for (int round = 0; round < kMaxSelectionRounds; ++round) {
    over_lattice(launch, step, SelectRound<P>{});
    in_one_block(launch, step, Narrow{});
  }
}

template <int P>
void enqueue_start(const Launch& launch) {
  in_one_block(launch, 0, Reset{});
  over_lattice(launch, 0, CopyMap{});
  for (int c = 1; c < launch.plan.model.compartment_count; ++c) {
    if (launch.plan.initial_counts[c] == 0) continue;
    in_one_block(launch, 0, BeginPlacement{c});
    enqueue_selection<P>(launch, 0);
  }
  if (!launch.plan.patches.empty()) over_lattice(launch, 0, Paint<P>{});
}

template <int P>
void enqueue_policies(const Launch& launch, u32 step) {
  bool keeps = false;
  bool pulses = false;
  u32 passes = 0;
  for (const Policy& policy : launch.plan.policies) {
    keeps = keeps || policy.keeps_infected_at(step);
    if (!policy.pulses_at(step)) continue;
    pulses = true;
    passes = std::max(passes, ring_passes(policy));
  }
  if (keeps || pulses) over_lattice(launch, step, MarkInfected<P>{});
  if (!pulses) return;
  for (u32 pass = 0; pass < passes; ++pass) over_lattice(launch, step, WidenRing{pass});
  over_lattice(launch, step, CountRegions{});
  in_one_block(launch, step, BeginPulse{});
  enqueue_selection<P>(launch, step);
}

struct EndOfStep {
  const Launch& launch;
  u32 step;

  template <int P, bool Tabulated>
  void operator()() const {
    over_lattice(launch, step, TakeCensus<P, Tabulated>{});
    in_one_block(launch, step, EndStep{});
  }
};

struct TiledSteps {
  const Launch& launch;
  u32 first;
  u32 last;

  template <int P, bool Tabulated>
  void operator()() const {
    for (u32 step = first; step <= last; ++step) {
      if (step == 0) {
        enqueue_start<P>(launch);
      } else {
        over_lattice(launch, step - 1, Advance<P, Tabulated>{});
      }
      enqueue_policies<P>(launch, step);
      EndOfStep{launch, step}.operator()<P, Tabulated>();
    }
  }
};

}  // namespace

void enqueue_tiled(const Launch& launch, u32 first, u32 last) {
  for_model(launch.plan.model, TiledSteps{launch, first, last});
}

void enqueue_resumption(const Launch& launch, u32 step) {
  in_one_block(launch, step, Reset{true});
  for_model(launch.plan.model, EndOfStep{launch, step});
}

void enqueue_hold(const Launch& launch, u32 step) { over_lattice(launch, step, HoldState{}); }

cudaError_t try_loading_kernels() {
  cudaFuncAttributes attributes{};
  return cudaFuncGetAttributes(&attributes, run_phase<CopyMap>);
}

}  // namespace epigrid::kernels::gpu
