// Which GPUs a run opens, and how it tries them first.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include "host/engine/engine.hpp"
#include "host/engine/self_check.hpp"
#include "host/studies/verify/verify.hpp"
#include "include/epigrid/epigrid.hpp"
#include "tests/kernels/cuda/emulated_machine.hpp"
#include "tests/support/marks.hpp"
#include "tests/support/random_plans.hpp"

namespace epigrid::testing {
namespace {

using namespace kernels;
using emulator::machine;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ChoiceByWork = EmulatedMachine;

class DeviceChoice : public EmulatedMachine {
  PreferGpu for_any_work_;
};

/// Opens GPUs for a workload of 1,000 steps, on a node with eight large ones and 16 cores.
host::ChosenBackend choose_on_node(kernels::Setup plan, const host::Workload& workload,
                                   host::BackendChoice choice = {}) {
  machine() = {};
  machine().devices.assign(8, {.multiprocessors = 132, .memory = u64{80} << 30});
  choice.threads = 16;
  plan.schedule = {1000, 1000};
  return host::choose_backend(choice, plan, plan, workload);
}

TEST_F(ChoiceByWork, SmallWorkLeavesTheDriverAloneAndSaysWhy) {
  machine().devices.resize(8);
  EXPECT_THAT(run_paper("--out out").err,
              ::testing::ContainsRegex("No GPU is used, as the work is too small to gain from one: "
                                       "an estimated 0.00[0-9] s on the CPU\nRunning on the cpu"));
  EXPECT_EQ(machine().calls, 0);
}

TEST_F(ChoiceByWork, MoreWorkGetsMoreGpus) {
  const kernels::Setup plan = sir_plan(1000, 1);
  for (const auto& [jobs, gpus] : {std::pair(16U, 0), {500U, 1}, {5000U, 3}, {100'000U, 8}}) {
    const host::ChosenBackend chosen = choose_on_node(plan, {jobs});
    EXPECT_EQ(std::ranges::count(opened(), true), gpus) << jobs;
    EXPECT_EQ(chosen.reason.empty(), gpus == 8);
  }
  EXPECT_THAT(choose_on_node(plan, {500}).reason,
              HasSubstr("1 of 8 GPUs is used, as opening more"));
}

TEST_F(ChoiceByWork, FlagsOverruleTheEstimate) {
  const kernels::Setup plan = sir_plan(10, 1);
  EXPECT_EQ(choose_on_node(plan, {20}, {"cuda"}).devices.size(), 1);
  EXPECT_EQ(choose_on_node(plan, {20}, {"auto", 0, "", "all"}).devices.size(), 8);
  EXPECT_EQ(choose_on_node(plan, {20}, {"auto", 0, "", "2,5"}).devices.size(), 2);
}

TEST_F(ChoiceByWork, WorkThatCannotFillAGpuOrIsSharedOutStaysOnTheCpu) {
  // Each step has to wait for the one before, which takes a GPU longer than a small lattice's whole
  // step takes the CPU.
  EXPECT_EQ(choose_on_node(sir_plan(30, 1), {1, 100'000}).backend->name(), "cpu");
  EXPECT_EQ(choose_on_node(sir_plan(1000, 1), {500}, {.processes = 50}).backend->name(), "cpu");
}

TEST_F(ChoiceByWork, ASimulationTakesAGpuOnlyIfAStepOutweighsItsCalls) {
  machine().devices[0].multiprocessors = 132;
  const auto opens_gpu = [](int side) {
    const Simulation simulation(
        Scenario::example("paper").with({fmt::format("lattice.width={}", side),
                                         fmt::format("lattice.height={}", side),
                                         "run.duration=100000", "run.record_every=1000"}),
        0, {"auto", 1, ""});
    return machine().devices[0].opened;
  };
  EXPECT_FALSE(opens_gpu(100));
  EXPECT_TRUE(opens_gpu(1200));
}

TEST_F(ChoiceByWork, TheLargestPointOfASweepDecides) {
  machine().devices[0].multiprocessors = 132;
  const kernels::Setup small = sir_plan(10, 100);
  kernels::Setup large = sir_plan(4000, 1);
  large.schedule = {1000, 1000};
  host::Engine engine({"auto", 2});
  engine.choose(small, small, {20});
  EXPECT_EQ(engine.chosen().backend->name(), "cpu");
  engine.choose(large, large, {20});
  engine.choose(small, small, {20});
  EXPECT_EQ(engine.chosen().backend->name(), "cuda");
}

TEST_F(DeviceChoice, AutoTakesAUsableGpuAndGivesTheSameFiles) {
  machine().devices.resize(2);
  machine().devices[0].busy = true;
  EXPECT_THAT(run_paper("--out gpu").err, HasSubstr("Running on the cuda back end (Emulated GPU)"));
  EXPECT_THAT(epigrid("devices").out, HasSubstr("auto takes cuda"));
  ASSERT_EQ(run_paper("--out cpu --backend cpu").status, 0);
  for (const std::string name : {"replicates.csv", "series.csv", "comparison.csv"}) {
    EXPECT_EQ(read_file("gpu/" + name), read_file("cpu/" + name));
  }
}

TEST_F(DeviceChoice, DevicesFlagPicksTheGpus) {
  machine().devices.resize(2);
  ASSERT_EQ(run_paper("--out out --devices 1").status, 0);
  EXPECT_EQ(machine().devices[0].launches, 0);
  EXPECT_GT(machine().devices[1].launches, 0);
  EXPECT_THAT(run_paper("--out out --devices 0,2").err, HasSubstr("GPU 2: the device is missing"));
  for (const std::string flags : {"0,0", "one", "0,", "0 --backend cpu"})
    EXPECT_EQ(run_paper("--out out --devices " + flags).status, 2) << flags;
}

TEST_F(DeviceChoice, ARankOpensOnlyItsOwnGpu) {
  const auto opened_by = [](int rank, const std::string& devices, int busy = -1) {
    machine() = {};
    machine().devices.resize(4);
    if (busy >= 0) machine().devices[busy].busy = true;
    const kernels::Setup plan = sir_plan(8, 2);
    const host::BackendChoice choice{"auto", 1, "", devices, rank};
    host::Engine engine(choice);
    engine.choose(plan, plan, {4});
    EXPECT_TRUE(engine.confirm(plan, plan));
    engine.run(std::vector<Job>(4, {{}, &plan, &plan}));
    return opened();
  };
  EXPECT_THAT(opened_by(2, ""), ElementsAre(false, false, true, false));
  EXPECT_THAT(opened_by(5, ""), ElementsAre(false, true, false, false));
  EXPECT_THAT(opened_by(1, "0,3"), ElementsAre(false, false, false, true));
  EXPECT_THAT(opened_by(2, "", 2), ElementsAre(false, false, false, true));
}

TEST_F(DeviceChoice, ARunOpensNoMoreGpusThanItHasJobs) {
  machine().devices.resize(5);
  ASSERT_EQ(run_paper("--out cpu --backend cpu").status, 0);
  EXPECT_THAT(opened(), ::testing::Each(false));
  write_file("one.toml", example_text("outbreak"));
  ASSERT_EQ(epigrid("check one.toml --set run.replicates=2").status, 0);
  EXPECT_THAT(opened(), ElementsAre(true, true, false, false, false));
}

TEST_F(DeviceChoice, AForkedChildIsToldWhyItHasNoGpu) {
  const auto inherited = make_cuda_backend({survey_cuda().usable()});
  const auto in_child = [](const std::function<std::string()>& message) {
    EXPECT_EXIT((std::fputs(message().c_str(), stderr), _exit(0)), ::testing::ExitedWithCode(0),
                "forked from one that had used CUDA.*spawn");
  };
  in_child([] {
    const Exit exit = run_paper("--out out --backend cuda");
    return exit.status == 1 ? exit.err : "";
  });
  in_child([] {
    const Exit exit = run_paper("--out out --threads 1 --quiet");
    return exit.status == 0 ? exit.err : "";
  });
  in_child([&]() -> std::string {
    try {
      run_records(*inherited, sir_plan(8, 2));
    } catch (const std::runtime_error& error) {
      return error.what();
    }
    return "";
  });
  expect_right(sir_plan(8, 2), 1);
}

TEST_F(DeviceChoice, AForkAfterAnotherLibrarysUseOfCudaIsNamedAsACause) {
  machine().process = 1;
  EXPECT_THAT(survey_cuda().problem, HasSubstr("If this process was forked"));
}

TEST_F(DeviceChoice, AModelIsTriedOnceOnEachGpu) {
  machine().devices.assign(2, {.name = "Tried once"});
  const std::vector<CudaDevice> devices = survey_cuda().usable();
  const auto is_tried = [&](int index, const kernels::Setup& plan) {
    machine().devices[index].launches = 0;
    EXPECT_EQ(host::self_check(devices[index], plan, plan), "");
    return machine().devices[index].launches > 0;
  };
  kernels::Setup plan = sir_plan(40, 10);
  EXPECT_TRUE(is_tried(0, plan));
  EXPECT_TRUE(is_tried(1, plan));
  EXPECT_FALSE(is_tried(0, sir_plan(5000, 1000, 0.3)));
  plan.policies.push_back({Action{10, 900, 1, kNever, 2, 2, 0b1, 2, kStrategy<Proportional>}});
  EXPECT_TRUE(is_tried(0, plan));
  plan.policies.back()[0].doses = 20;
  EXPECT_FALSE(is_tried(0, plan));
  plan.model = build_tables({3, 2, {{0, 1, 0, 2}, {1, 0, 1, 0}}}, plan.geometry);
  EXPECT_TRUE(is_tried(0, plan));
}

TEST_F(DeviceChoice, ASoundGpuPassesTheTrialOfAnyModel) {
  const CudaDevice device = survey_cuda().devices[0];
  for (unsigned seed = 0; seed < 40; ++seed) {
    const kernels::Setup plan = random_plan(seed, 1000);
    EXPECT_EQ(host::self_check(device, plan, plan), "") << seed;
    const auto more = seed % 2 == 0 ? host::SelfCheck::kResume : host::SelfCheck::kStepRanges;
    EXPECT_EQ(host::self_check(device, plan, plan, more), "") << seed;
  }
}

TEST_F(DeviceChoice, ARunThatMaySaveOrResumeTriesThatFirst) {
  constexpr std::size_t kLatticeBytes = std::size_t{3} * 20 * 2 * sizeof(u32);  // In the trial.
  machine().devices[0].name = "Forgetful";
  machine().lost_copies = {cudaMemcpyHostToDevice, kLatticeBytes};
  const Scenario scenario = Scenario::example("paper").with({"run.replicates=1", "run.duration=1"});
  EXPECT_THAT(run(scenario).summary_json(), HasSubstr(R"("backend": "cuda")"));
  const std::string complaint = "GPU 0 (Forgetful) failed a trial of saving and resuming";
  EXPECT_THAT(Simulation(scenario).warnings(), ElementsAre(HasSubstr(complaint)));
  EXPECT_THAT(run_paper("--out out").err, HasSubstr("warning: the CPU is used, as " + complaint));
  EXPECT_THAT(read_file("out/summary.json"), HasSubstr(R"("backend": "cpu")"));
}

TEST_F(DeviceChoice, VerifyFindsFaultsInResumingSavingAndStepRanges) {
  const CudaDevice device = survey_cuda().devices[0];
  const host::Verification verification(1, {});
  // The first case that is resumed has 40 x 9 cells, and three jobs in a batch.
  constexpr std::size_t kLatticeBytes = std::size_t{2} * 9 * 2 * sizeof(u32);
  for (const auto& [direction, bytes, where] :
       {std::tuple(cudaMemcpyHostToDevice, kLatticeBytes, "after a resume"),
        {cudaMemcpyDeviceToHost, kLatticeBytes / 2, "after a save"},  // A lagged plane.
        {cudaMemcpyDeviceToHost, 6 * kLatticeBytes, "in the particle filter"}}) {
    machine().lost_copies = {direction, bytes};
    EXPECT_THAT(verification.first_failure(device, false), HasSubstr(where));
  }
}

TEST_F(DeviceChoice, AGpuThatCannotRunTheTrialIsNotUsed) {
  machine().devices[0].name = "Burning";
  machine().fault = "it caught fire";
  const Exit exit = run_paper("--out out");
  EXPECT_EQ(exit.status, 0);
  EXPECT_THAT(exit.err, ::testing::ContainsRegex("warning: the CPU is used.*it caught fire"));
}

TEST_F(DeviceChoice, WithoutAGpuTheCauseIsNamed) {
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

MARK(kLong);
TEST_F(DeviceChoice, VerifyReachesEveryKernel) {
  const Exit exit = epigrid("verify --no-speeds --threads 1");
  EXPECT_EQ(exit.status, 0) << exit.err;
  EXPECT_THAT(exit.out, HasSubstr("always in tiles  same bits"));
  // For each of 3 plane counts: 9 phases, and 3 kernels each for tabulated and other models. Then
  // 15 phases that serve all models, 6 of Thrust's loops, and 32 kernels of the count lattice.
  EXPECT_EQ(machine().kernels.size(), 3 * (9 + 3 * 2) + 15 + 6 + 32);
}

TEST_F(DeviceChoice, VerifyFailsOnAFaultyDevice) {
  machine().fault = "it caught fire";
  const Exit exit = epigrid("verify --no-speeds --threads 1");
  EXPECT_EQ(exit.status, 1);
  EXPECT_THAT(exit.out, HasSubstr("FAILED"));
  EXPECT_THAT(exit.err, HasSubstr("it caught fire"));
}

}  // namespace
}  // namespace epigrid::testing
