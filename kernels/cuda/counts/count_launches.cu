// Count lattices: each phase is a launch, and the stream's order stands in for barriers.
#include "kernels/cuda/counts/landscape_phases.cuh"
#include "kernels/cuda/counts/transfer_phases.cuh"

namespace epigrid::kernels::gpu {

/// Runs one phase of a step. The grid's y index picks the replicate.
template <class Phase>
__global__ void __launch_bounds__(kCountThreads,
                                  (std::is_same_v<Phase, UpdateCells<false>> ? 4 : 2))
    run_count_phase(CountReplicate* replicates, u32 step, u32 first_block, Phase phase) {
  CountReplicate& replicate = replicates[blockIdx.y];
  if (step < replicate.first_step) return;
  // Only the phase that ends a step changes `over`, and only its first thread may read it.
  if (std::is_same_v<Phase, EndCountStep> && threadIdx.x != 0) return;
  if (std::is_same_v<Phase, CompleteRecord> || !replicate.over)
    phase(replicate, (first_block + blockIdx.x) * blockDim.x + threadIdx.x);
}

namespace {

/// The operations of sequence.hpp and counts/initial_state.hpp, for a whole batch. The host sees no
/// count, so it enqueues all that may be needed, and a phase with nothing to do returns at once.
class CountOps {
 public:
  /// `step` is the last that the batch has taken, or kNever for phases that no replicate sits out.
  CountOps(const CountLaunch& launch, u32 step)
      : launch_(launch), plan_(launch.plan), cells_(plan_.geometry.cells()), step_(step) {
    for (const Policy* policy : launch.policies) {
      has_histories_ = has_histories_ || actions_of(*policy).once_count() != 0;
      for (u32 a = 0; a < policy->size(); ++a)
        scaling_rings_ |= (*policy)[a].scales_ring ? 1U << a : 0;
    }
  }

  void copy_heads() const {
    for (int grid = 0; grid < std::ssize(plan_.counts->heads); ++grid)
      in_threads(cells_, CopyHeads{launch_.grids[grid], grid, launch_.map, launch_.group_map});
  }
  bool has_initial_cells(int compartment) const { return has_bit(launch_.placed, compartment); }
  void place_at_random(const Transfer& transfer) {
    in_one_warp(BeginCountPlacement{transfer});
    select_and_move();
  }
  void place_cases(const Transfer& transfer, std::size_t index) const {
    in_threads(cells_, PlaceInCells{transfer, plan_.geometry.whole(),
                                    launch_.grids[plan_.counts->heads.size() + index]});
  }
  void place_patch(const Transfer& transfer, const Patch& patch) const {
    in_threads(u64{patch.area.width} * patch.area.height,
               PlaceInCells{transfer, patch.area, {nullptr, patch.count}});
  }
  void count_everyone() const {
    in_threads(cells_, CountEveryone{});
    count_heads();
  }

  void note_arrivals() const {
    if (plan_.maps_arrivals) in_threads(cells_, NoteCountArrivals{});
  }
  void advance() {
    constexpr u64 kCellsToFillADevice = u64{1} << 20;
    ++step_;
    if (!plan_.counts->programs.programs.empty()) in_threads(cells_, EvaluateRates{});
    for (u32 left = scaling_rings_; left != 0; left &= left - 1) {
      for (u32 pass = 0; pass < MarkScalingRing::kPasses; ++pass)
        in_threads(cells_, MarkScalingRing{static_cast<u32>(lowest_bit(left)), pass});
    }
    in_one_warp(FillCountHazards{});
    if (plan_.counts->heads_can_change) count_heads();
    if (plan_.counts->heads_can_grow && plan_.counts->dispersal) {
      const u64 classes = plan_.counts->pattern.classes;
      in_threads(classes * plan_.geometry.height, SumAreas{false});
      in_threads(classes * plan_.geometry.width, SumAreas{true});
    }
    plan_.counts->dispersal ? in_threads(cells_, EmitContacts<true>{})
                            : in_threads(cells_, EmitContacts<false>{});
    const auto tiles_each = static_cast<u32>(std::clamp<u64>(
        std::min(cells_ * launch_.count / kCellsToFillADevice, cells_ / 1024), 1, 8));
    const u64 threads = divide_up(cells_, kWarpLanes * tiles_each) * kWarpLanes;
    has_histories_ ? in_threads(threads, UpdateCells<true>{tiles_each})
                   : in_threads(threads, UpdateCells<false>{tiles_each});
    const MovementView movement = plan_.movement.view();
    if (movement.walks()) {
      has_histories_ ? in_threads(cells_, Walk<true>{}) : in_threads(cells_, Walk<false>{});
      in_threads(cells_, SettleWalkers{});
    }
    for (u32 sweep = 0; sweep < kExchangeSweeps && movement.exchanges(); ++sweep)
      in_threads(cells_, ExchangeCells{sweep});
    in_one_warp(CountMoves{});
    if (movement.exchanges()) note_arrivals();
  }
  u32 action_count() const {
    std::size_t count = 0;
    for (const Policy* policy : launch_.policies) count = std::max(count, policy->size());
    return static_cast<u32>(count);
  }
  Due due(u32 action) {
    Due all;
    action_ = action;
    region_rows_ = 1;
    for (const Policy* policy : launch_.policies) {
      if (action >= policy->size()) continue;
      all.include(due_at((*policy)[action], step_, plan_.model));
      region_rows_ = std::max(region_rows_, region_rows_of(plan_, (*policy)[action]));
    }
    return all;
  }
  void mark_targets(u32 action) const {
    in_threads(cells_, MarkCountTargets{action});
    in_one_warp(BeginCountPulse{action});
  }
  static bool pulse_is_empty() { return false; }
  void dilate_ring(u32 action, u32 /*passes*/) const {
    in_threads(cells_, MeasureAlongRows{action});
  }
  static void recall_pulses(u32 /*action*/) {}  // MarkEligible does that.
  void count_regions(u32 action) const { in_threads(region_rows_, CountRegionTargets{action}); }
  void allot_doses(u32 /*action*/) const { in_one_warp(AllotCountDoses{}); }
  void select_and_move() const {
    in_threads(cells_, MarkEligible{});
    in_threads(region_rows_, SumRows{});
    in_threads(region_rows_, SplitRows{});
    in_threads(cells_, SplitCells{});
    in_one_warp(EndTransfer{action_});
  }
  /// Takes the counts by zone, if they are due. A resumed job has them already.
  void take_census() const {
    if (step_ != kNever && plan_.zone_row_at(step_) != 0)
      in_threads(cells_, CountZones{plan_.zone_row_at(step_)});
  }
  void end_step() const { in_one_warp(EndCountStep{}); }
  void complete_records() const { in_threads(cells_, CompleteRecord{}); }

 private:
  void count_heads() const {
    if (!plan_.counts->pattern.by_density) in_threads(cells_, CountHeads{});
  }

  /// Launches a phase with at least so many threads for each replicate, in whole warps.
  template <class Phase>
  void in_threads(u64 threads, Phase phase) const {
    cudaLaunchConfig_t config{};
    config.blockDim =
        dim3(std::min<u64>(divide_up(threads, kWarpLanes) * kWarpLanes, kCountThreads));
    config.stream = launch_.stream;
    const auto all = static_cast<u32>(divide_up(threads, kCountThreads));
    const auto at_once = static_cast<u32>(std::min<u64>(launch_.max_blocks / launch_.count, all));
    for (u32 first = 0; first < all; first += at_once) {
      config.gridDim = dim3(std::min(at_once, all - first), launch_.count);
      EPIGRID_CHECK(cudaLaunchKernelEx, &config, run_count_phase<Phase>, launch_.replicates, step_,
                    first, phase);
    }
  }
  template <class Phase>
  void in_one_warp(Phase phase) const {
    in_threads(kWarpLanes, phase);
  }

  const CountLaunch& launch_;
  const Plan& plan_;
  u64 cells_;
  u32 step_;
  bool has_histories_ = false;
  u32 scaling_rings_ = 0;  ///< A bit for each index at which some policy scales in a ring.
  u32 action_ = kNever;    ///< The action whose turn it is, or kNever before the first.
  /// The most `region_rows_of` that any policy has in that action.
  u64 region_rows_ = plan_.geometry.height;
};

}  // namespace

void enqueue_count_steps(const CountLaunch& launch, u32 first, u32 last) {
  CountOps ops(launch, first == 0 ? 0 : first - 1);
  if (first == 0) make_initial_counts(ops, launch.plan);
  for (u32 step = first; step <= last; ++step) run_step(ops, step);
}

void enqueue_given_count_start(const CountLaunch& launch) {
  CountOps ops(launch, 0);
  ops.count_everyone();
  ops.note_arrivals();
  run_step(ops, 0);
}

void enqueue_count_completion(const CountLaunch& launch) {
  if (launch.plan.tallies_final_zones || launch.plan.tallies_queues)
    CountOps(launch, kNever).complete_records();
}

void enqueue_count_resumption(const CountLaunch& launch) {
  CountOps ops(launch, kNever);
  ops.count_everyone();
  finish_step(ops);
}

}  // namespace epigrid::kernels::gpu
