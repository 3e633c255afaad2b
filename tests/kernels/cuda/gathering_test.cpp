// Statistics that a GPU sums up itself, and replicates that share a warp, in whole studies.
#include <gtest/gtest.h>

#include "kernels/cuda/layout.cuh"
#include "tests/kernels/cuda/emulated_machine.hpp"

namespace epigrid::testing {
namespace {

using namespace kernels;
using emulator::machine;
using Gathered = EmulatedMachine;

/// Groups, a flow, an outcome, maps, scaling, and replicates that stop early.
constexpr const char* kScenario = R"(
model = { compartments = ["S", "I", "R"], infected = ["I"] }
transition = [
  { from = "S", to = "I", rate = 1.5, contact = "I", name = "cases" },
  { from = "I", to = "R", rate = 1 },
]
lattice = { width = 30, height = 20 }
groups = { names = ["young", "old"], shares = [0.5, 0.5] }
initial = { I = 0.01 }
outcomes = { toll = "total_cases + final_R_old" }
run = { dt = 1, duration = 12, record_every = 2, until = "extinction", maps = true }
policy = [
  { strategy = "random", doses = 150, every = 2 },
  { name = "distancing", action = [{ name = "apart", strategy = "scale", transitions = "cases", factor = 0.5 }] },
]
)";

TEST_F(Gathered, ResultsAreTheCpusByteForByte) {
  write_file("s.toml", kScenario);
  machine().devices[0].multiprocessors = 40;
  const auto run = [](const std::string& flags) {
    const Exit exit = epigrid("run s.toml --no-report " + flags);
    EXPECT_EQ(exit.status, 0) << exit.err;
  };
  run("--out cpu --backend cpu --replicates 300");
  // Summaries then meet both exact values and histograms.
  run("--out gpu --backend cuda --replicates 20");
  machine().kernels.clear();
  run("--out gpu --backend cuda --replicates 300 --resume");
  EXPECT_EQ(machine().kernels.size(), 5);  // The steps, and the four that gather.
  for (const char* file : {"series.csv", "flows.csv", "groups.csv", "replicates.csv"})
    EXPECT_EQ(read_file(std::string("gpu/") + file), read_file(std::string("cpu/") + file)) << file;
}

TEST_F(Gathered, OnlyBatchesWhoseEnsemblesAreAllLargeAre) {
  kernels::Setup plan = sir_plan(8, 3);
  plan.snapshot_steps.clear();
  plan.policies.resize(2);
  const std::vector<ParameterSet> sets{plan};
  machine().devices[0].multiprocessors = 40;
  std::vector<std::size_t> sizes;
  std::size_t single = 0;
  Hooks hooks{[&](const Record& /*record*/) { ++single; }};
  hooks.on_gathered = [&](const GatheredJobs& jobs) { sizes.push_back(jobs.records.size()); };
  make_cuda_backend({survey_cuda().usable(), 1, false, 258})->run(all_jobs(plan, sets, 386), hooks);
  EXPECT_EQ(sizes, std::vector<std::size_t>(4, 129));
  EXPECT_EQ(single, 256);
}

TEST_F(Gathered, RecordsThatStayOnTheDeviceGetNoPinnedMemory) {
  kernels::Setup plan = sir_plan(8, 400, 20);
  plan.snapshot_steps.clear();
  plan.schedule.stop_at_extinction = true;
  const std::vector<ParameterSet> sets{plan};
  machine().devices[0].multiprocessors = 40;
  Hooks hooks{[](const Record& /*record*/) { ADD_FAILURE(); }};
  hooks.on_gathered = [](const GatheredJobs& /*jobs*/) {};
  make_cuda_backend({survey_cuda().usable()})->run(all_jobs(plan, sets, 1000), hooks);
  EXPECT_LT(machine().bytes_pinned, 1000 * record_bytes(plan) / 4);
}

TEST_F(Gathered, ReplicatesShareAWarpOnlyWhenThereAreEnoughToFillTheDevice) {
  emulator::machine().devices[0] = emulator::kH100;
  const CudaDevice h100 = survey_cuda().devices[0];
  const auto threads_for = [&](u32 side, u64 jobs) {
    const kernels::Setup plan = sir_plan(side, 100);
    return layout_on(plan, jobs, h100, u64{1} << 36, {}).shape.packing.threads;
  };
  EXPECT_EQ(threads_for(28, 100), 32);
  EXPECT_EQ(threads_for(28, 100'000), 4);
  EXPECT_GT(threads_for(100, 100), 128);
  EXPECT_EQ(threads_for(100, 100'000), 16);
}

}  // namespace
}  // namespace epigrid::testing
