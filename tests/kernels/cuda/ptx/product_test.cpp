// What only nvcc's own code can show of the product.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>

#include "host/engine/self_check.hpp"
#include "host/studies/verify/verify.hpp"
#include "include/epigrid/epigrid.hpp"
#include "kernels/cuda/instruction_bounds.hpp"
#include "kernels/cuda/layout.cuh"
#include "kernels/records.hpp"
#include "tests/kernels/cuda/emulator/machine.hpp"
#include "tests/kernels/cuda/ptx/executor.hpp"
#include "tests/kernels/cuda/ptx/opcodes.hpp"
#include "tests/kernels/cuda/ptx/program.hpp"
#include "tests/kernels/cuda/test_sizes.hpp"
#include "tests/support/random_plans.hpp"
#include "tests/support/small_plans.hpp"
#include "tests/support/workspace.hpp"

namespace epigrid::testing {
namespace {

using namespace kernels;
using emulator::machine;
using ::testing::HasSubstr;

class OnPtx : public ::testing::Test {
 protected:
  OnPtx() { machine() = {}; }
  ~OnPtx() override {
    machine() = {};
    ptx::settings() = {};
  }

  static kernels::Setup sir_plan(const Geometry& geometry, u32 steps) {
    kernels::Setup plan =
        small_plan(geometry, {3, 2, {{0, 1, 0, 2}, {1, 2, 1, 0}}}, {0.4, 0.1}, steps);
    plan.initial_counts = {geometry.cells() - geometry.cells() / 3, geometry.cells() / 3};
    return plan;
  }

  /// The most instructions in a launch, as `gpu::kMaxInstructions` counts them.
  static u64 longest_launch(const kernels::Setup& plan, u32 replicates, CudaOptions options) {
    options.devices = survey_cuda().usable();
    u64 longest = 0;
    ptx::settings().after_launch = [&](const ptx::LaunchRecord& launch) {
      const u64 at_once = options.devices[0].multiprocessors * (gpu::kMaxThreads / launch.threads);
      longest = std::max(
          longest, launch.longest_thread * divide_up(u64{launch.grid.x} * launch.grid.y, at_once));
    };
    run_records(*make_cuda_backend(options), plan, replicates);
    return longest;
  }

 private:
  Workspace workspace_;
};

/// While it lives, one instruction does what another should, in all kernels whose names have
/// `part`. Their counts are then put back, so that coverage is only of right runs.
class PlantedFault {
 public:
  PlantedFault(const std::string& part, const std::string& opcode, const std::string& instead) {
    for (ptx::Kernel* kernel : ptx::program_kernels()) {
      sound_.emplace_back(kernel, kernel->code);
      if (kernel->name.find(part) == std::string::npos) continue;
      for (std::size_t i = 0; i < kernel->source.size(); ++i) {
        if (kernel->source[i].starts_with(opcode))
          kernel->code[i].run = ptx::opcodes().find(instead)->second.run;
      }
    }
  }
  ~PlantedFault() {
    for (auto& [kernel, code] : sound_) kernel->code.swap(code);
  }
  PlantedFault(const PlantedFault&) = delete;
  PlantedFault& operator=(const PlantedFault&) = delete;

 private:
  std::vector<std::pair<ptx::Kernel*, std::vector<ptx::Instruction>>> sound_;
};

TEST_F(OnPtx, TheOnePtxTextIsAssembledForEachGpuOfTheBuild) {
  EXPECT_THAT(ptx::program_machine_code(),
              ::testing::AllOf(::testing::Not(::testing::IsEmpty()),
                               ::testing::Each(::testing::UnorderedElementsAre(EPIGRID_GPUS))));
}

TEST_F(OnPtx, VerifyReachesEveryKernelAndLayout) {
  struct Reach {
    std::size_t shared_bytes = 0;
    u32 strip_rows = 0;
    u32 blocks = 0;
  };
  std::map<std::string, Reach> reached;
  ptx::settings().after_launch = [&](const ptx::LaunchRecord& launch) {
    Reach& reach = reached[launch.kernel.name];
    gpu::BatchView batch;
    if (launch.arguments.size() < sizeof batch) return;
    std::memcpy(&batch, launch.arguments.data(), sizeof batch);
    reach = {std::max(reach.shared_bytes, launch.shared_bytes),
             std::max(reach.strip_rows, batch.strips.rows), std::max(reach.blocks, launch.grid.x)};
  };
  machine().devices[0].multiprocessors = 132;  // The more there are, the less it reaches unaided.
  const CudaDevice device = survey_cuda().devices[0];
  const host::Verification verification(1, {device});
  for (const bool tiles : {false, true}) EXPECT_EQ(verification.first_failure(device, tiles), "");
  Reach largest;
  for (const ptx::Kernel* kernel : ptx::program_kernels()) {
    if (ptx::is_never_launched(*kernel)) continue;
    const std::string name = ptx::plain_name(kernel->name);
    SCOPED_TRACE(name);
    ASSERT_TRUE(reached.contains(kernel->name));
    const Reach& reach = reached[kernel->name];
    if (name.starts_with("run_resident")) {
      EXPECT_GT(reach.shared_bytes, 48 << 10);
      largest.shared_bytes = std::max(largest.shared_bytes, reach.shared_bytes);
    } else if (::testing::Value(
                   name, ::testing::ContainsRegex(
                             "^run_phase<(Advance|Take|Select|Count|Widen|Note|Throw|Land)"))) {
      EXPECT_GT(reach.strip_rows, 1);
      EXPECT_GT(reach.blocks, 2);
      largest.strip_rows = std::max(largest.strip_rows, reach.strip_rows);
    }
  }
  EXPECT_EQ(largest.strip_rows, 16);
  EXPECT_GT(largest.shared_bytes, machine().devices[0].shared_memory - 1024);
}

TEST_F(OnPtx, VerifyFillsTheDevice) {
  machine().devices[0] = emulator::kH100;
  machine().devices[0].multiprocessors = 1;
  const CudaDevice device = survey_cuda().devices[0];
  const host::Verification verification(1, {});
  for (const bool tiles : {false, true}) {
    machine().devices[0].registers = tiles ? 128 : 193;
    u64 threads = 0;
    ptx::settings().after_launch = [&](const ptx::LaunchRecord& launch) {
      if (ptx::plain_name(launch.kernel.name).starts_with(tiles ? "run_phase<Advance" : "run_res"))
        threads = std::max(threads, u64{launch.grid.x} * launch.grid.y * launch.threads);
    };
    EXPECT_EQ(verification.first_failure_when_full(device, tiles), "");
    // Each of the two batches alone has more threads than the multiprocessor holds.
    EXPECT_GT(threads, tiles ? 512 : 256);
  }
}

TEST_F(OnPtx, AResidentReplicateIsCopiedInWords) {
  const auto bytes_moved_singly = [] {
    u64 count = 0;
    for (const ptx::Kernel* kernel : ptx::program_kernels()) {
      for (std::size_t i = 0; i < kernel->source.size(); ++i) {
        const std::string& line = kernel->source[i];
        if (::testing::Value(line.substr(0, 2), ::testing::AnyOf("ld", "st")) &&
            line.find(".u8") != std::string::npos)
          count += kernel->code[i].executions;
      }
    }
    return count;
  };
  // Flags are bytes, and both lattices have as many threads to read them.
  const auto moved_for = [&](u32 height) {
    kernels::Setup plan = small_plan({32, height}, {2, 2, {}}, {}, 1);
    const u64 before = bytes_moved_singly();
    CudaOptions options{survey_cuda().usable(), 1, false, 0, 1};
    options.resident_threads = 128;
    run_records(*make_cuda_backend(options), plan);
    return bytes_moved_singly() - before;
  };
  machine().devices[0].multiprocessors = 1;
  const auto for_small = moved_for(128);
  EXPECT_LT(moved_for(1024), for_small + (1024 - 128) * 2);  // Under a byte for each more word.
}

TEST_F(OnPtx, FewCellsAreSettledInDoubles) {
  const auto arithmetic_in_doubles = [] {
    u64 count = 0;
    for (const ptx::Kernel* kernel : ptx::program_kernels()) {
      if (kernel->name.find("Advance") == std::string::npos) continue;
      for (std::size_t i = 0; i < kernel->source.size(); ++i) {
        if (kernel->source[i].find(".rn.f64") != std::string::npos)
          count += kernel->code[i].executions;
      }
    }
    return count;
  };
  const u64 before = arithmetic_in_doubles();
  const auto records =
      run_records(*make_cuda_backend({survey_cuda().usable(), 1, true}), sir_plan({256, 64, 2}, 2));
  const u64 infections = records.front().outcome.infections;
  const u64 doubles = arithmetic_in_doubles() - before;
  std::printf("%lu instructions in doubles for %lu infections\n", doubles, infections);
  EXPECT_GT(doubles, 0);
  EXPECT_LT(doubles, infections);  // An exact draw takes over 30.
}

TEST_F(OnPtx, NoThreadTakesMoreInstructionsThanItsBound) {
  for (unsigned seed = 1000; seed < 1000 + random_plan_count() / 2; ++seed) {
    const kernels::Setup plan = random_plan(seed, 3000);
    // The smallest budgets that leave the layout possible.
    const u64 phase = gpu::InstructionBounds({plan, plan}, gpu::kWarp, 1).phase();
    CudaOptions options{{}, 1, seed % 2 == 0};
    options.max_instructions =
        options.always_tiles ? phase
                             : 3 * gpu::InstructionBounds({plan, plan}, gpu::kWarp, 1).steps(1);
    EXPECT_LE(longest_launch(plan, 1, options), options.max_instructions)
        << seed << ": " << describe(plan);
  }
}

TEST_F(OnPtx, LongWorkIsCutIntoShortLaunches) {
  constexpr u64 kBudget = 400'000;
  machine().devices[0].multiprocessors = 1;
  kernels::Setup rings = sir_plan({40, 40}, 6);
  rings.policies = {{Action{10, 0, 1, kNever, 1, 1, 0b1, 2, kStrategy<Ring>, kMaxRingRadius}}};
  kernels::Setup crowded = sir_plan({256, 200, 8}, 1);
  crowded.rates.values[0] = 50;  // Every susceptible cell is then settled by itself.
  for (const auto& [plan, replicates] :
       {std::pair{rings, 1}, std::pair{crowded, 1}, std::pair{sir_plan({8, 8}, 600), 1},
        std::pair{sir_plan({8, 8}, 100), 256}}) {
    CudaOptions options;
    options.max_instructions = u64{1} << 60;
    options.strip_rows = 4;
    options.resident_if_possible = true;
    ASSERT_GT(longest_launch(plan, replicates, options), kBudget) << describe(plan);
    options.max_instructions = kBudget;
    EXPECT_LE(longest_launch(plan, replicates, options), kBudget) << describe(plan);
  }
}

TEST_F(OnPtx, ACountLatticeIsCutIntoShortLaunches) {
  constexpr u64 kBudget = 200'000;
  machine().devices[0].multiprocessors = 1;
  kernels::Setup plan = sir_plan({300, 60}, 1);
  add_counts(plan, {.heads = {{30}}});
  CudaOptions options;
  options.max_instructions = u64{1} << 60;
  ASSERT_GT(longest_launch(plan, 1, options), kBudget);
  options.max_instructions = kBudget;
  EXPECT_LE(longest_launch(plan, 1, options), kBudget);
}

TEST_F(OnPtx, ATrialFindsAFaultInACountLattice) {
  kernels::Setup plan = sir_plan({900, 900}, 1000);
  plan.policies = {{Action{9000, 900, 50, kNever, 1, 1, 0b1, 2, kStrategy<Ring>}}};
  add_counts(plan, {.heads = {{2}}});
  CudaDevice device = survey_cuda().devices[0];
  for (const host::SelfCheck check : {host::SelfCheck::kSteps, host::SelfCheck::kResume})
    EXPECT_EQ(host::self_check(device, plan, plan, check), "");
  for (const auto& [kernel, opcode, instead] : std::vector<std::array<std::string, 3>>{
           {"UpdateCells", "sqrt.rn.f32", "neg.f32"},
           {"EmitContacts", "div.rn.f32", "mul.rn.f32"},
           {"MeasureAlongRows", "setp.ne.s32", "setp.eq.s32"}}) {
    const PlantedFault fault(kernel, opcode, instead);
    device.name = "Wrong in " + kernel;
    EXPECT_THAT(host::self_check(device, plan, plan), HasSubstr("failed a trial")) << kernel;
  }
}

TEST_F(OnPtx, TheMostRegionsAndDosesKeepToTheWatchdog) {
  kernels::Setup plan = sir_plan({256, 256}, 0);
  plan.policies = {
      {Action{(u64{1} << 62) + 1, 0, 1, kNever, 256, 256, 0b1, 2, kStrategy<Proportional>}}};
  for (const bool tiles : {false, true})
    EXPECT_LE(longest_launch(plan, 1, {{}, 1, tiles}), gpu::kMaxInstructions);
}

TEST_F(OnPtx, ATrialFindsAFaultInAnyPartOfAStep) {
  kernels::Setup plan = sir_plan({5000, 5000}, 1000);
  plan.rates.values = {1e-9, 1e-9};  // These would move nobody in the trial.
  plan.policies = {{Action{9000, 900, 50, kNever, 64, 64, 0b1, 2, kStrategy<Proportional>}},
                   {Action{9000, 900, 50, kNever, 1, 1, 0b1, 2, kStrategy<Ring>}}};
  CudaDevice device = survey_cuda().devices[0];
  EXPECT_EQ(host::self_check(device, plan, plan), "");
  for (const auto& [kernel, opcode, instead] :
       std::vector<std::array<std::string, 3>>{{"run_resident", "mul.hi.u32", "mul.hi.s32"},
                                               {"Advance", "mul.hi.u32", "mul.hi.s32"},
                                               // Only the sparse step reads shared memory.
                                               {"Advance", "ld.shared.u32", "ld.shared.u8"},
                                               {"TakeCensus", "popc.b32", "clz.b32"},
                                               {"EndStep", "sub.rn.f64", "add.rn.f64"},
                                               {"AllotDoses", "min.u64", "max.u64"},
                                               {"DilateRing", "or.b32", "and.b32"}}) {
    const PlantedFault fault(kernel, opcode, instead);
    device.name = std::string("Wrong in ").append(kernel).append(opcode);
    EXPECT_THAT(host::self_check(device, plan, plan), HasSubstr("differ from the CPU's")) << kernel;
  }
}

TEST_F(OnPtx, AGpuThatComputesWronglyIsRefusedOrReplaced) {
  const PlantedFault fault("", "mul.hi.u32", "mul.hi.s32");
  const PreferGpu for_any_work;
  machine().devices[0].name = "Wrong";
  write_file("paper.toml", example_text("paper"));
  const std::string run = "run paper.toml --replicates 2 --set run.duration=5 --quiet ";
  const std::string complaint = "GPU 0 (Wrong) failed a trial of this model: its results differ";
  const Exit insisted = epigrid(run + "--out gpu --backend cuda");
  EXPECT_EQ(insisted.status, 1);
  EXPECT_THAT(insisted.err, HasSubstr(complaint));
  EXPECT_FALSE(std::filesystem::exists("gpu"));

  const Exit replaced = epigrid(run + "--out auto");
  EXPECT_EQ(replaced.status, 0);
  EXPECT_THAT(replaced.err, HasSubstr("warning: the CPU is used, as " + complaint));
  EXPECT_THAT(read_file("auto/summary.json"), HasSubstr(complaint));
  ASSERT_EQ(epigrid(run + "--out cpu --backend cpu").status, 0);
  EXPECT_EQ(read_file("auto/replicates.csv"), read_file("cpu/replicates.csv"));
  EXPECT_THAT(Simulation(Scenario::example("paper"), 0, {"auto", 1, ""}).warnings(),
              ::testing::ElementsAre(HasSubstr(complaint)));
}

TEST_F(OnPtx, ASimulationStepsOnOneGpu) {
  machine().devices.resize(2);
  const Scenario scenario = Scenario::example("region");
  Simulation on_gpu(scenario, 3, {"cuda", 1, ""});
  Simulation on_cpu(scenario, 3, {"cpu", 1, ""});
  for (const u32 steps : {1, 20}) {
    on_gpu.step(steps);
    on_cpu.step(steps);
    EXPECT_EQ(on_gpu.cells(), on_cpu.cells());
  }
  EXPECT_THAT(on_gpu.warnings(), ::testing::IsEmpty());
  EXPECT_FALSE(machine().devices[1].opened);
}

}  // namespace
}  // namespace epigrid::testing
