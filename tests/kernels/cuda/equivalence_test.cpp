// Runs under the emulator, and on a real GPU where there is one.
#include <gtest/gtest.h>

#include <chrono>

#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cuda/cuda_backend.hpp"
#include "kernels/reference/reference_backend.hpp"
#include "tests/kernels/cuda/test_sizes.hpp"
#include "tests/support/marks.hpp"
#include "tests/support/random_plans.hpp"
#include "tests/support/small_plans.hpp"

namespace epigrid::testing {
namespace {

// The emulator is slow. A real GPU runs these tests in ./dev test.
#ifdef EPIGRID_EMULATED
MARK_FILE(kLong);
#endif

using namespace kernels;

class CudaEquivalence : public ::testing::Test {
 protected:
  void SetUp() override {
    const CudaSurvey survey = survey_cuda();
    if (!survey.problem.empty()) GTEST_SKIP() << survey.problem;
  }

  bool has_time() const {
    return std::chrono::steady_clock::now() - start_ <
           std::chrono::duration<double>(random_plan_seconds());
  }

  static void expect_both_layouts_give(const std::vector<FullRecord>& expected,
                                       const kernels::Setup& plan, u32 replicates, unsigned seed,
                                       std::vector<ParameterSet> sets = {}) {
    if (sets.empty()) sets = {plan};
    const std::vector<Job> jobs = all_jobs(plan, sets, replicates);
    for (const bool tiles : {false, true}) {
      vary_machine(seed);
      CudaOptions options{survey_cuda().usable(), 1, tiles, seed % 3, seed % 4};
      if (seed % 5 == 2) options.blocks_per_launch = 2;
      ASSERT_EQ(first_difference(expected, run_records(*make_cuda_backend(options), jobs)), "")
          << "seed " << seed << (tiles ? ", in tiles: " : ": ") << describe(plan);
    }
    // A device packs replicates into a warp only when it has thousands.
    vary_machine(seed);
    CudaOptions packed{survey_cuda().usable(), 1, false, seed % 3 * 3, seed % 4};
    packed.resident_threads = 2U << seed % 4;
    const auto backend = make_cuda_backend(packed);
    ASSERT_EQ(seed % 3 == 0 ? first_difference_when_gathered(*backend, jobs, expected)
                            : first_difference(expected, run_records(*backend, jobs)),
              "")
        << "seed " << seed << ", packed: " << describe(plan);
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

TEST_F(CudaEquivalence, HoldsForRandomPlans) {
  unsigned seed = 0;
  for (; seed < random_plan_count() && !HasFailure() && (seed == 0 || has_time()); ++seed) {
    kernels::Setup plan = random_plan(seed, 16000);
    // A snapshot ends a launch, so most plans keep only their last.
    if (seed % 5 != 0) plan.snapshot_steps = {plan.schedule.steps};
    const u32 replicates = seed % 4 == 1 ? 2 : 1;
    const std::vector<ParameterSet> sets = random_sets(seed, plan, seed % 4 == 3 ? 3 : 1);
    expect_both_layouts_give(
        run_records(*make_reference_backend(1), all_jobs(plan, sets, replicates)), plan, replicates,
        seed, sets);
  }
  std::printf("%u random models\n", seed);
}

// In tiles, a tabulated model then takes the sparse step.
TEST_F(CudaEquivalence, HoldsWhenFewCellsMove) {
  for (unsigned seed = 0; seed < random_plan_count() && !HasFailure() && (seed == 0 || has_time());
       ++seed) {
    kernels::Setup plan = slow_random_plan(seed, 16000);
    if (!plan.model.tabulated) continue;
    plan.snapshot_steps = {plan.schedule.steps};
    vary_machine(seed);
    ASSERT_EQ(
        first_difference(run_records(*make_reference_backend(1), plan),
                         run_records(*make_cuda_backend({survey_cuda().usable(), 1, true}), plan)),
        "")
        << "seed " << seed << ": " << describe(plan);
  }
}

TEST_F(CudaEquivalence, HoldsForRandomCountLattices) {
  for (unsigned seed = 0;
       seed < random_plan_count() / 3 && !HasFailure() && (seed == 0 || has_time()); ++seed) {
    kernels::Setup plan = random_count_plan(seed, 700, 600);
    if (seed % 5 != 0) plan.snapshot_steps = {plan.schedule.steps};
    const std::vector<ParameterSet> sets = random_sets(seed, plan, seed % 4 == 3 ? 3 : 1);
    const std::vector<Job> jobs = all_jobs(plan, sets, seed % 4 == 1 ? 2 : 1);
    vary_machine(seed);
    CudaOptions options{survey_cuda().usable(), 1, true, seed % 3, seed % 4};
    if (seed % 5 == 2) options.blocks_per_launch = 2;
    ASSERT_EQ(first_difference(run_until_failure(*make_reference_backend(1), jobs),
                               run_until_failure(*make_cuda_backend(options), jobs)),
              "")
        << "seed " << seed << ": " << describe(plan);
  }
}

// The first needs more than 48 KiB of shared memory and several strips a thread. The second has
// strips of full height. The CPU back end stands in for the reference, which would be slow here.
TEST_F(CudaEquivalence, HoldsOnLargerLattices) {
  const ModelSpec sirs{
      3, 2, {{0, 1, 0, 2}, {1, 2, 1, 0}, {2, 0, 2, 0}}, Scheme::kEuler, Transmission::kMeanMatched};
  for (const Geometry& geometry :
       {Geometry{3600, 33}, Geometry{1000, 2100, 1, Neighbourhood::kMoore, Boundary::kPeriodic}}) {
    kernels::Setup plan = small_plan(geometry, sirs, {0.4, 0.1, 0.01}, 2);
    plan.initial_counts = {geometry.cells() - 9000, 9000};
    plan.policies = {{Action{5000, 1, 5, kNever, 2, 3, 0b1, 2, kStrategy<Hotspot>}}};
    const u32 replicates = geometry.periodic() ? 1 : 3;
    expect_both_layouts_give(run_records(*make_cpu_backend({}), plan, replicates), plan, replicates,
                             0);
  }
}

// More regions than a block has threads, and many with equal remainders.
TEST_F(CudaEquivalence, HoldsWithManyRegions) {
  kernels::Setup plan = small_plan({90, 50}, {3, 2, {{0, 1, 0, 2}, {1, 2, 1, 0}}}, {0.4, 0.1}, 1);
  plan.initial_counts = {3700, 800};
  plan.policies = {{Action{1000, 0, 1, kNever, 23, 40, 0b1, 2, kStrategy<Proportional>}},
                   {Action{3, 0, 1, kNever, 23, 40, 0b1, 2, kStrategy<Hotspot>}}};
  expect_both_layouts_give(run_records(*make_reference_backend(1), plan), plan, 1, 0);
}

}  // namespace
}  // namespace epigrid::testing
