// What the kernels would cost a GPU, counted on the executor. `./dev count` prints these figures.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include "kernels/cuda/cuda_backend.hpp"
#include "kernels/records.hpp"
#include "tests/kernels/cuda/emulator/machine.hpp"
#include "tests/kernels/cuda/ptx/executor.hpp"
#include "tests/support/small_plans.hpp"

namespace epigrid::testing {
namespace {

using namespace kernels;
using emulator::machine;

class CostOnPtx : public ::testing::Test {
 protected:
  /// One multiprocessor of an H100.
  CostOnPtx() {
    machine() = {};
    machine().devices[0] = emulator::kH100;
    machine().devices[0].multiprocessors = 1;
  }
  ~CostOnPtx() override {
    machine() = {};
    ptx::settings() = {};
  }

  /// The paper's model, in its second window of steps, since the start has another cost.
  static ptx::WarpProfile profile_of(const std::string& name, u32 side, u32 replicates,
                                     CudaOptions options) {
    constexpr u32 kSteps = 12;
    const ModelSpec sir{3,
                        2,
                        {{0, 1, 0, 2}, {1, 2, 1, 0}, {1, 0, 2, 0}, {2, 0, 2, 0}},
                        Scheme::kEuler,
                        Transmission::kMeanMatched};
    kernels::Setup plan =
        small_plan({side, side}, sir, {0.105, 1.0 / 30, 1.0 / 600}, 2 * kSteps - 1);
    plan.snapshot_steps.clear();
    const u64 cells = plan.geometry.cells();
    plan.initial_counts = {cells - cells / 20 - cells * 3 / 20, cells / 20, cells * 3 / 20};
    options.devices = survey_cuda().usable();
    options.steps_per_window = kSteps;
    ptx::WarpProfile profile;
    u64 launches = 0;
    u32 step = 0;
    ptx::settings().profile_for = [&](const ptx::LaunchRecord& launch) -> ptx::WarpProfile* {
      const std::string kernel = ptx::plain_name(launch.kernel.name);
      if (!kernel.starts_with("run_")) return nullptr;
      if (kernel.starts_with("run_resident")) {
        std::memcpy(&step, &launch.arguments[launch.kernel.parameters[2].offset], sizeof step);
      } else if (kernel.starts_with("run_phase<Advance")) {
        ++step;
      }
      const bool counts = step >= kSteps;
      launches += counts ? 1 : 0;
      return counts ? &profile : nullptr;
    };
    run_records(*make_cuda_backend(options), plan, replicates);
    const double updates = 1.0 * cells * kSteps * replicates;
    fmt::print(
        "{:34} {:5.1f} PTX instructions and {:4.1f} bytes of global accesses a cell, {:2} "
        "launches; lanes active: "
        "{:3.0f} % in Philox, {:3.0f} % in all; {:2.0f} % of shared passes are conflicts\n",
        name, 32.0 * profile.all.by_warps / updates, profile.global_bytes / updates, launches,
        100 * profile.philox.active_share(), 100 * profile.all.active_share(),
        100.0 * profile.conflict_passes / std::max<u64>(profile.shared_passes, 1));
    return profile;
  }
};

TEST_F(CostOnPtx, SmallLatticesArePackedToFillTheLanes) {
  for (const auto& [side, replicates, unpacked] : {std::array{28U, 128U, 32U}, {100U, 64U, 128U}}) {
    CudaOptions alone;
    alone.resident_threads = unpacked;
    const ptx::WarpProfile before =
        profile_of(fmt::format("{0} x {0}, a block each", side), side, 8, alone);
    const ptx::WarpProfile packed =
        profile_of(fmt::format("{0} x {0}, packed", side), side, replicates, {});
    EXPECT_GE(packed.philox.active_share(), 0.9);
    EXPECT_LT(packed.all.by_warps / replicates, before.all.by_warps / 8);
    EXPECT_LT(packed.conflict_passes, packed.shared_passes / 10);
  }
}

TEST_F(CostOnPtx, TilesFillTheirLanes) {
  EXPECT_GE(profile_of("512 x 512 in tiles", 512, 1, {{}, 1, true}).philox.active_share(), 0.9);
}

// A step of SIR with a tenth infected. At 20 a cell both draws are searches, and at 1,000 both are
// expansions.
TEST_F(CostOnPtx, CountLatticesKeepDoublesOffTheCommonPath) {
  for (const u32 heads : {20, 100, 1000}) {
    kernels::Setup plan =
        small_plan({256, 64}, {3, 2, {{0, 1, 0, 2}, {1, 2, 1, 0}}}, {0.3, 0.1}, 1);
    plan.initial_counts[1] = plan.geometry.cells() * heads / 10;
    add_counts(plan, {.heads = {{heads}}, .own_cell = 0.8});
    ptx::WarpProfile profile;
    std::map<const ptx::Kernel*, std::vector<ptx::Instruction>> before;
    ptx::settings().profile_for = [&](const ptx::LaunchRecord& launch) -> ptx::WarpProfile* {
      const std::string kernel = ptx::plain_name(launch.kernel.name);
      if (!kernel.starts_with("run_count_phase<Update") &&
          !kernel.starts_with("run_count_phase<Emit"))
        return nullptr;
      before.emplace(&launch.kernel, launch.kernel.code);
      return &profile;
    };
    run_records(*make_cuda_backend({survey_cuda().usable()}), plan);
    double doubles = 0;
    for (const auto& [kernel, code] : before) {
      for (std::size_t i = 0; i < kernel->source.size(); ++i) {
        if (kernel->source[i].find(".f64") != std::string::npos)
          doubles += static_cast<double>(kernel->code[i].executions - code[i].executions);
      }
    }
    const auto cells = static_cast<double>(plan.geometry.cells());
    fmt::print(
        "{:4} individuals a cell {:17.0f} PTX instructions and {:4.1f} bytes of global accesses "
        "a cell, {:.2f} of them on doubles; lanes active: {:3.0f} %\n",
        heads, 32.0 * profile.all.by_warps / cells, profile.global_bytes / cells, doubles / cells,
        100 * profile.all.active_share());
    EXPECT_GT(profile.all.by_lanes, 100 * cells);
    EXPECT_LT(doubles, 0.01 * profile.all.by_lanes);
  }
}

}  // namespace
}  // namespace epigrid::testing
