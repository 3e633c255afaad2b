// The host's side of the CUDA back end, on machines that only the emulator can provide.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "host/verify/verify.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cuda/layout.cuh"
#include "tests/cuda/emulator/machine.hpp"
#include "tests/support/small_plans.hpp"
#include "tests/support/workspace.hpp"

namespace epigrid::testing {
namespace {

using namespace kernels;
using emulator::machine;
using ::testing::HasSubstr;

class Orchestration : public ::testing::Test {
 protected:
  Orchestration() {
    machine() = {};
    write_file("paper.toml", example_text("paper"));
  }

  void TearDown() override { EXPECT_EQ(machine().resources, 0); }

  static Plan sir_plan(u32 side, u32 steps, double recovery = 0.05) {
    Plan plan =
        small_plan({side, side}, {3, 2, {{0, 1, 0, 2}, {1, 2, 1, 0}}}, {0.5, recovery}, steps);
    plan.patches = {{{1, 1, 3, 3}, 1}};
    return plan;
  }

  static void expect_right(const Plan& plan, u32 replicates, CudaOptions options = {}) {
    options.devices = survey_cuda().usable();
    EXPECT_EQ(first_difference(run_records(*make_cpu_backend({}), plan, replicates),
                               run_records(*make_cuda_backend(options), plan, replicates)),
              "");
  }

  static Exit run_paper(const std::string& flags) {
    return epigrid(
        "run paper.toml --force --replicates 2 --set lattice.height=20 --set run.duration=5 " +
        flags);
  }

 private:
  Workspace workspace_;
};

TEST_F(Orchestration, TwoDevicesShareAnEnsemble) {
  machine().devices.resize(2);
  expect_right(sir_plan(40, 20), 150, {{}, 2, false, 4});
  EXPECT_GT(machine().devices[0].launches, 0);
  EXPECT_GT(machine().devices[1].launches, 0);
}

TEST_F(Orchestration, BatchesShrinkToFitFreeMemory) {
  const Plan plan = sir_plan(400, 1);
  const CudaDevice device = survey_cuda().devices[0];
  const u64 least = gpu::lay_out(plan, 5, device, 0, {}).least_bytes;
  const gpu::Layout roomy = gpu::lay_out(plan, 1000, device, least + 1'000'000, {});
  EXPECT_EQ(roomy.batches * roomy.capacity, 10);  // A replicate takes 85 kB.

  machine().devices.resize(2);
  machine().devices[0].memory = least - 1;
  machine().devices[1].memory = least;
  expect_right(plan, 3);
  EXPECT_EQ(machine().devices[0].launches, 0);
}

TEST_F(Orchestration, LayoutsKeepToTheLimitsOfAGrid) {
  const CudaDevice huge{0, "", 120, 4000, 0, 227 << 10, ""};
  for (const Geometry& geometry :
       {Geometry{1, 1}, Geometry{65537, 65537}, Geometry{kMaxSide, 127}, Geometry{96, kMaxSide}}) {
    Plan plan = sir_plan(1, 1);
    plan.geometry = geometry;
    const gpu::Layout layout = gpu::lay_out(plan, u64{1} << 32, huge, u64{1} << 40, {});
    EXPECT_THAT(layout.capacity, ::testing::AllOf(::testing::Ge(1), ::testing::Le(65535)));
    EXPECT_LE(layout.shape.strips.count, kAllBits);
    EXPECT_GE(layout.shape.strips.count * layout.shape.strips.rows, geometry.words());
    EXPECT_EQ(layout.threads % 32, 0);
    EXPECT_GE(layout.steps_per_window, 1);
  }
}

TEST_F(Orchestration, SmallLatticesTakeManyStepsALaunch) {
  expect_right(sir_plan(40, 500), 1);
  EXPECT_EQ(machine().devices[0].launches, 2);  // The steps, and one for the snapshot.
}

TEST_F(Orchestration, TheHostDoesNotWaitBetweenTiledSteps) {
  expect_right(sir_plan(40, 500), 1, {{}, 1, true});
  EXPECT_LE(machine().waits, 500 / 64 + 3);
}

TEST_F(Orchestration, CopiesOverlapWithKernels) {
  expect_right(sir_plan(40, 5), 8, {{}, 1, false, 2});
  EXPECT_GT(machine().copies_beside_kernels, 0);
}

TEST_F(Orchestration, ABatchEndsWhenAllItsReplicatesHave) {
  Plan plan = sir_plan(40, 1'000'000, 5);
  plan.schedule = {1'000'000, 500'000, true};
  expect_right(plan, 2, {{}, 1, true});
  EXPECT_LT(machine().devices[0].launches, 2000);
}

TEST_F(Orchestration, EveryFailingCallIsNoticedAndLeaksNothing) {
  Plan plan = sir_plan(8, 2);
  const auto backend = make_cuda_backend({survey_cuda().usable()});
  machine() = {};
  run_records(*backend, plan, 2);
  const long calls = machine().calls;
  ASSERT_GT(calls, 50);
  for (long failing = 0; failing < calls; ++failing) {
    machine() = {};
    machine().failing_call = failing;
    EXPECT_THAT([&] { run_records(*backend, plan, 2); },
                ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("failed: emulated")))
        << failing;
    ASSERT_EQ(machine().resources, 0) << failing;
  }
}

TEST_F(Orchestration, AutoTakesAUsableGpuAndGivesTheSameFiles) {
  machine().devices.resize(2);
  machine().devices[0].busy = true;
  EXPECT_THAT(run_paper("--out gpu").err, HasSubstr("Running on the cuda back end (Emulated GPU)"));
  EXPECT_THAT(epigrid("devices").out, HasSubstr("auto takes cuda"));
  ASSERT_EQ(run_paper("--out cpu --backend cpu").status, 0);
  for (const std::string name : {"replicates.csv", "series.csv", "comparison.csv"}) {
    EXPECT_EQ(read_file("gpu/" + name), read_file("cpu/" + name));
  }
}

TEST_F(Orchestration, DevicesFlagPicksTheGpus) {
  machine().devices.resize(2);
  ASSERT_EQ(run_paper("--out out --devices 1").status, 0);
  EXPECT_EQ(machine().devices[0].launches, 0);
  EXPECT_GT(machine().devices[1].launches, 0);
  EXPECT_THAT(run_paper("--out out --devices 0,2").err, HasSubstr("GPU 2: the device is missing"));
  for (const std::string flags : {"0,0", "one", "0,", "0 --backend cpu"})
    EXPECT_EQ(run_paper("--out out --devices " + flags).status, 2) << flags;
}

TEST_F(Orchestration, WithoutAGpuTheCauseIsNamed) {
  const std::vector<std::pair<std::function<void()>, std::string>> causes{
      {[] { machine().driver_version = 0; }, "the driver is missing"},
      {[] { machine().driver_version = 11040; }, "the driver is too old: it supports CUDA 11.4"},
      {[] { machine().devices.clear(); }, "the device is missing"},
      {[] { machine().devices[0].capability = 61; }, "the device is too old"},
      {[] { machine().devices[0].busy = true; }, "the device cannot be opened"},
      {[] { machine().devices[0].has_code = false; }, "the build has no code for sm_75"},
      {[] { machine().devices[0].memory = 1 << 20; }, "the lattice does not fit: it needs 65 MiB"}};
  for (const auto& [arrange, cause] : causes) {
    machine() = {};
    arrange();
    const Exit insisted = run_paper("--out out --backend cuda");
    EXPECT_EQ(insisted.status, cause.starts_with("the lattice") ? 2 : 1);
    EXPECT_THAT(insisted.err, HasSubstr(cause));
    const Exit fallen_back = run_paper("--out out");
    EXPECT_EQ(fallen_back.status, 0);
    EXPECT_THAT(fallen_back.err,
                ::testing::AllOf(HasSubstr(cause), HasSubstr("Running on the cpu")));
  }
}

TEST_F(Orchestration, VerifyReachesEveryKernel) {
  const Exit exit = epigrid("verify --no-speeds --threads 1");
  EXPECT_EQ(exit.status, 0) << exit.err;
  EXPECT_THAT(exit.out, HasSubstr("always in tiles  same bits"));
  // For each of 3 plane counts: 3 phases, and 3 kernels each for tabulated and other models. Then
  // 9 phases that serve all models.
  EXPECT_EQ(machine().kernels.size(), 3 * (3 + 3 * 2) + 9);
}

TEST_F(Orchestration, VerifyFailsOnAFaultyDevice) {
  machine().fault = "it caught fire";
  const Exit exit = epigrid("verify --no-speeds --threads 1");
  EXPECT_EQ(exit.status, 1);
  EXPECT_THAT(exit.out, HasSubstr("FAILED"));
  EXPECT_THAT(exit.err, HasSubstr("it caught fire"));
}

}  // namespace
}  // namespace epigrid::testing
