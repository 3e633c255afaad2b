// The host's side of the CUDA back end, on machines that only the emulator can provide.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <condition_variable>
#include <set>
#include <thread>

#include "host/engine/engine.hpp"
#include "host/engine/self_check.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cuda/layout.cuh"
#include "tests/cuda/emulator/machine.hpp"
#include "tests/support/random_plans.hpp"
#include "tests/support/small_plans.hpp"
#include "tests/support/workspace.hpp"

namespace epigrid::testing {
namespace {

using namespace kernels;
using emulator::machine;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

class Orchestration : public ::testing::Test {
 protected:
  Orchestration() {
    machine() = {};
    write_file("paper.toml", example_text("paper"));
  }

  void TearDown() override {
    EXPECT_EQ(machine().resources, 0);
    machine() = {};
  }

  static kernels::Setup sir_plan(u32 side, u32 steps, double recovery = 0.05) {
    kernels::Setup plan =
        small_plan({side, side}, {3, 2, {{0, 1, 0, 2}, {1, 2, 1, 0}}}, {0.5, recovery}, steps);
    plan.patches = {{{1, 1, 3, 3}, 1}};
    return plan;
  }

  static void expect_right(const kernels::Setup& plan, u32 replicates, CudaOptions options = {}) {
    options.devices = survey_cuda().usable();
    EXPECT_EQ(first_difference(run_records(*make_cpu_backend({}), plan, replicates),
                               run_records(*make_cuda_backend(options), plan, replicates)),
              "");
  }

  static std::vector<bool> opened() {
    std::vector<bool> flags;
    for (const emulator::Device& device : machine().devices) flags.push_back(device.opened);
    return flags;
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
  const kernels::Setup plan = sir_plan(400, 1);
  const CudaDevice device = survey_cuda().devices[0];
  const u64 least = gpu::lay_out({plan, plan}, 5, device, 0, {}).least_bytes;
  const gpu::Layout roomy = gpu::lay_out({plan, plan}, 1000, device, least + 1'000'000, {});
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
    kernels::Setup plan = sir_plan(1, 1);
    plan.geometry = geometry;
    const gpu::Layout layout = gpu::lay_out({plan, plan}, u64{1} << 32, huge, u64{1} << 40, {});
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

TEST_F(Orchestration, TheDeviceGoesOnWhileRecordsAreHandedOver) {
  const kernels::Setup plan = sir_plan(40, 5);
  const std::vector<ParameterSet> sets{plan};
  const std::vector<Job> jobs = all_jobs(plan, sets, 6);
  Recorder recorder(jobs);
  const Hooks recording = recorder.hooks();
  std::mutex mutex;
  std::condition_variable changed;
  // Takes no record until three jobs have had all their steps, as a slow host would not.
  Hooks slow = recording;
  slow.on_progress = [&](u64 count) {
    const std::lock_guard lock(mutex);
    recording.on_progress(count);
    changed.notify_all();
  };
  slow.on_record = [&](const Record& record) {
    std::unique_lock lock(mutex);
    // The limit only ends a test that would hang.
    if (!changed.wait_for(lock, std::chrono::seconds(60), [&] { return recorder.steps >= 3 * 5; }))
      throw std::runtime_error("the device waited for the host");
    recording.on_record(record);
  };
  make_cuda_backend({survey_cuda().usable(), 1, false, 1})->run(jobs, slow);
  EXPECT_EQ(first_difference(run_records(*make_cpu_backend({}), jobs), recorder.records), "");
}

TEST_F(Orchestration, AFailureInTakingARecordEndsTheRun) {
  const kernels::Setup plan = sir_plan(8, 2);
  const std::vector<ParameterSet> sets{plan};
  const auto backend = make_cuda_backend({survey_cuda().usable(), 1, false, 2});
  for (const u32 replicates : {1, 20}) {
    const std::vector<Job> jobs = all_jobs(plan, sets, replicates);
    Recorder recorder(jobs);
    Hooks full_disk = recorder.hooks();
    full_disk.on_record = [](const Record& /*record*/) { throw std::length_error("no room"); };
    EXPECT_THROW(backend->run(jobs, full_disk), std::length_error);
  }
}

TEST_F(Orchestration, ASweepTakesTheLaunchesOfAsManyReplicates) {
  write_file("small.toml", replaced(replaced(example_text("paper"), "width = 100", "width = 28"),
                                    "height = 100", "height = 28"));
  const auto launches_for = [](const std::string& command) {
    const long before = machine().devices[0].launches;
    EXPECT_EQ(epigrid(command + " small.toml --force --no-report --set run.duration=5").status, 0);
    return machine().devices[0].launches - before;
  };
  const std::string replicates =
      "sweep --out one --replicates 60 --vary parameters.beta=1 --backend cuda";
  launches_for(replicates);  // The first also tries the model.
  const std::string points =
      "sweep --replicates 1 --vary parameters.beta=1:2:5 --vary initial.I=0.05 "
      "--vary policy.smart.share=0.01:0.04:4 --vary policy.simple.every=1,2,4";
  EXPECT_EQ(launches_for(points + " --out gpu --backend cuda"), launches_for(replicates));
  launches_for(points + " --out cpu --backend cpu");
  EXPECT_EQ(read_file("gpu/sweep.csv"), read_file("cpu/sweep.csv"));
}

TEST_F(Orchestration, LaterRoundsTakeNoNewMemoryOrThreads) {
  kernels::Setup plan = sir_plan(28, 10);
  plan.snapshot_steps.clear();
  const auto backend = make_cuda_backend({survey_cuda().usable()});
  std::set<long> launchers;
  std::set<long> takers;
  std::set<long> made;
  machine().before_launch = [&] { launchers.insert(gettid()); };
  for (const int count : {12, 5, 12}) {
    const std::vector<ParameterSet> sets(count, plan);
    backend->run(all_jobs(plan, sets, 1), {[&](const Record&) { takers.insert(gettid()); }});
    made.insert(machine().resources_made);
  }
  EXPECT_THAT((std::array{launchers.size(), takers.size(), made.size()}), ::testing::Each(1));
}

TEST_F(Orchestration, TwoThreadsCanLaunchOneKernelWithDifferentSharedMemory) {
  bool interrupted = false;
  machine().before_launch = [&] {
    if (!std::exchange(interrupted, true)) expect_right(sir_plan(8, 1), 1);
  };
  kernels::Setup large = sir_plan(320, 1);
  large.snapshot_steps.clear();
  expect_right(large, 2);
}

TEST_F(Orchestration, ABatchEndsWhenAllItsReplicatesHave) {
  kernels::Setup plan = sir_plan(40, 1'000'000, 5);
  plan.schedule = {1'000'000, 500'000, true};
  expect_right(plan, 2, {{}, 1, true});
  EXPECT_LT(machine().devices[0].launches, 2000);
}

TEST_F(Orchestration, EveryFailingCallIsNoticedAndLeaksNothing) {
  kernels::Setup plan = sir_plan(8, 2);
  const CudaOptions options{survey_cuda().usable()};
  machine() = {};
  run_records(*make_cuda_backend(options), plan, 2);
  const long calls = machine().calls;
  ASSERT_GT(calls, 50);
  for (long failing = 0; failing < calls; ++failing) {
    machine() = {};
    machine().failing_call = failing;
    EXPECT_THAT([&] { run_records(*make_cuda_backend(options), plan, 2); },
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

TEST_F(Orchestration, ARankOpensOnlyItsOwnGpu) {
  const auto opened_by = [](int rank, const std::string& devices, int busy = -1) {
    machine() = {};
    machine().devices.resize(4);
    if (busy >= 0) machine().devices[busy].busy = true;
    const kernels::Setup plan = sir_plan(8, 2);
    const host::BackendChoice choice{"auto", 1, "", devices, rank};
    host::Engine engine(choice);
    engine.choose(plan, plan, 4);
    EXPECT_TRUE(engine.confirm(plan, plan));
    engine.run(std::vector<Job>(4, {{}, &plan, &plan}));
    return opened();
  };
  EXPECT_THAT(opened_by(2, ""), ElementsAre(false, false, true, false));
  EXPECT_THAT(opened_by(5, ""), ElementsAre(false, true, false, false));
  EXPECT_THAT(opened_by(1, "0,3"), ElementsAre(false, false, false, true));
  EXPECT_THAT(opened_by(2, "", 2), ElementsAre(false, false, false, true));
}

TEST_F(Orchestration, ARunOpensNoMoreGpusThanItHasJobs) {
  machine().devices.resize(5);
  ASSERT_EQ(run_paper("--out cpu --backend cpu").status, 0);
  EXPECT_THAT(opened(), ::testing::Each(false));
  write_file("one.toml", example_text("outbreak"));
  ASSERT_EQ(epigrid("check one.toml --set run.replicates=2").status, 0);
  EXPECT_THAT(opened(), ElementsAre(true, true, false, false, false));
}

TEST_F(Orchestration, AForkedChildIsToldWhyItHasNoGpu) {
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

TEST_F(Orchestration, AForkAfterAnotherLibrarysUseOfCudaIsNamedAsACause) {
  machine().process = 1;
  EXPECT_THAT(survey_cuda().problem, HasSubstr("If this process was forked"));
}

TEST_F(Orchestration, AModelIsTriedOnceOnEachGpu) {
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
  plan.policies.push_back({10, 900, 1, kNever, 2, 2, 0, 2, kStrategy<Proportional>});
  EXPECT_TRUE(is_tried(0, plan));
  plan.policies.back().doses = 20;
  EXPECT_FALSE(is_tried(0, plan));
  plan.model = build_tables({3, 2, {{0, 1, 0, 2}, {1, 0, 1, 0}}}, plan.geometry);
  EXPECT_TRUE(is_tried(0, plan));
}

TEST_F(Orchestration, ASoundGpuPassesTheTrialOfAnyModel) {
  const CudaDevice device = survey_cuda().devices[0];
  for (unsigned seed = 0; seed < 40; ++seed) {
    const kernels::Setup plan = random_plan(seed, 1000);
    EXPECT_EQ(host::self_check(device, plan, plan), "") << seed;
  }
}

TEST_F(Orchestration, AGpuThatCannotRunTheTrialIsNotUsed) {
  machine().devices[0].name = "Burning";
  machine().fault = "it caught fire";
  const Exit exit = run_paper("--out out");
  EXPECT_EQ(exit.status, 0);
  EXPECT_THAT(exit.err, ::testing::ContainsRegex("warning: the CPU is used.*it caught fire"));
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
