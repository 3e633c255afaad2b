#include <gtest/gtest.h>

#include <algorithm>

#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/reference/reference_backend.hpp"
#include "tests/support/marks.hpp"
#include "tests/support/random_plans.hpp"
#include "tests/support/small_plans.hpp"

namespace epigrid::testing {
namespace {

using namespace kernels;

/// Short chunks make small lattices cross chunk borders and be shared between threads.
void expect_cpu_equals_reference(const kernels::Setup& plan, u32 replicates) {
  const ParameterSet& parameters = plan;
  const std::vector<Job> jobs = all_jobs(plan, {&parameters, 1}, replicates);
  const RunResult expected = run_until_failure(*make_reference_backend(1), jobs);
  std::vector<CpuOptions> choices{
      {2, "", 64}, {5, "", 64}, {3, "", 0}, {2, "", 64, StepMethod::kSparse}};
  for (const std::string& simd : simd_names()) {
    for (const u32 chunk_words : {0, 64, 192})
      choices.push_back({1, simd, chunk_words, StepMethod::kDense});
    for (const u32 chunk_words : {0, 192})
      choices.push_back({1, simd, chunk_words, StepMethod::kSparse});
  }
  for (const CpuOptions& options : choices) {
    ASSERT_EQ(first_difference(expected, run_until_failure(*make_cpu_backend(options), jobs)), "")
        << describe(plan) << "; " << options.simd << ", " << options.threads
        << " threads, chunks of " << options.chunk_words << ", method "
        << static_cast<int>(options.method);
  }
}

/// Compares the CPU with the reference on one part of the seeds, which has `count` of them.
template <class MakePlan>
void expect_equal_on_plans(unsigned part, unsigned count, const MakePlan& make_plan) {
#ifndef __OPTIMIZE__
  count = std::min(count, 5U);  // The sanitized builds are some fifty times slower.
#endif
  for (unsigned seed = part * count; seed < (part + 1) * count && !::testing::Test::HasFailure();
       ++seed) {
    SCOPED_TRACE(seed);
    expect_cpu_equals_reference(make_plan(seed), 1 + seed % 2);
  }
}

class RandomPlans : public ::testing::TestWithParam<unsigned> {};

MARK(kNoAsan, "0", "2", "3");
MARK(kTsan, "0", "1");
TEST_P(RandomPlans, CpuEqualsReference) {
  expect_equal_on_plans(GetParam(), 250, [](unsigned seed) { return random_plan(seed, 24000); });
}

// The sparse step then draws third digits, and keeps its neighbour counts from step to step.
MARK(kNoAsan, "0", "2", "3");
TEST_P(RandomPlans, CpuEqualsReferenceWhenFewCellsMove) {
  expect_equal_on_plans(GetParam(), 100,
                        [](unsigned seed) { return slow_random_plan(seed, 24000); });
}

MARK(kNoAsan, "0", "2", "3");
MARK(kTsan, "0", "1");
TEST_P(RandomPlans, CpuEqualsReferenceOnCountLattices) {
  expect_equal_on_plans(GetParam(), 120,
                        [](unsigned seed) { return random_count_plan(seed, 2400); });
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomPlans, ::testing::Range(0U, 4U));

const ModelSpec kSirs{3,
                      2,
                      {{0, 1, 0, 2}, {1, 2, 1, 0}, {2, 0, 2, 0}},
                      Scheme::kExponential,
                      Transmission::kMeanMatched};

MARK(kNoAsan);
TEST(CpuEquivalence, HoldsForEveryNarrowWidthAndRadius) {
  for (u32 width = 1; width <= 73 && !HasFailure(); ++width) {
    for (const int radius : {1, 2, 8}) {
      for (const Boundary boundary : {Boundary::kClosed, Boundary::kPeriodic}) {
        kernels::Setup plan =
            small_plan({width, 1 + width % 3, radius, Neighbourhood::kMoore, boundary}, kSirs,
                       {2, 0.3, 0.5}, 3);
        plan.initial_counts = {plan.geometry.cells() / 2, (plan.geometry.cells() + 1) / 2};
        expect_cpu_equals_reference(plan, 1);
      }
    }
  }
}

// Up to a vector's length, lanes find their row's other end. Chunks begin and end inside rows.
MARK(kNoAsan);
TEST(CpuEquivalence, HoldsForRowsOfEveryShortLength) {
  for (u32 pitch = 1; pitch <= 17 && !HasFailure(); ++pitch) {
    for (const u32 padding : {0, 1, 31}) {
      for (const Boundary boundary : {Boundary::kClosed, Boundary::kPeriodic}) {
        kernels::Setup plan =
            small_plan({32 * pitch - padding, 3 + 130 / pitch, 1, Neighbourhood::kMoore, boundary},
                       kSirs, {2, 0.3, 0.5}, 2);
        plan.initial_counts = {plan.geometry.cells() / 2, (plan.geometry.cells() + 1) / 2};
        expect_cpu_equals_reference(plan, 1);
      }
    }
  }
}

// The dense step gives each of the sets levels of its own.
MARK(kNoAsan);
TEST(CpuEquivalence, HoldsWhenEachCompartmentHasItsOwnContactSet) {
  for (const int compartments : {3, 4, 6}) {
    for (const double long_range : {0.0, 0.01, 0.5}) {
      for (const auto transmission : {Transmission::kLocal, Transmission::kMeanMatched}) {
        ModelSpec cycle{compartments, 0b10, {}, Scheme::kEuler, transmission};
        cycle.long_range = long_range;
        for (int c = 0; c < 3; ++c)
          cycle.transitions.push_back({c, (c + 1) % 3, c, 1U << (c + 1) % 3});
        cycle.transitions.push_back({1, compartments - 1, 3, 0});
        kernels::Setup plan = small_plan({150, 40}, cycle, {0.3, 0.8, 2.5, 0.05}, 12);
        plan.initial_counts = {2000, 2000, 2000};
        expect_cpu_equals_reference(plan, 1);
      }
    }
  }
}

// Counts that are kept must follow every move, at the ends of words and rows and across the wrap.
MARK(kNoAsan);
TEST(CpuEquivalence, HoldsOverManyStepsWithFewMoves) {
  const ModelSpec two_sets{
      5, 0b110, {{0, 1, 0, 0b100}, {1, 2, 1, 0}, {2, 3, 1, 0}, {3, 0, 2, 0b10001}, {0, 4, 3, 0}}};
  for (const int radius : {1, 2, 8}) {
    for (const Boundary boundary : {Boundary::kClosed, Boundary::kPeriodic}) {
      for (const auto shape : {Neighbourhood::kMoore, Neighbourhood::kVonNeumann}) {
        kernels::Setup plan = small_plan({67, 21, radius, shape, boundary}, two_sets,
                                         {0.02, 0.004, 0.002, 0.0001}, 300 / radius);
        plan.initial_counts = {1007, 100, 100, 200};
        expect_cpu_equals_reference(plan, 1);
      }
    }
  }
}

// Whether a candidate moves is decided in fixed point, up to a total hazard of nearly 1.
MARK(kNoAsan);
TEST(CpuEquivalence, HoldsForHazardsOfEverySize) {
  for (const Scheme scheme : {Scheme::kExponential, Scheme::kEuler}) {
    const ModelSpec rivals{
        4, 0b10, {{0, 1, 0, 0b10}, {0, 2, 1, 0}, {1, 3, 2, 0}, {1, 0, 2, 0}}, scheme};
    for (const double hazard : {1e-5, 1.0 / 4096, 1.0 / 256, 0.03, 0.25, 0.499, 0.5, 0.7, 3.0}) {
      kernels::Setup plan = small_plan({512, 300}, rivals, {hazard, hazard / 3, hazard}, 1);
      plan.initial_counts = {76800, 76800};
      expect_cpu_equals_reference(plan, 1);
    }
  }
}

MARK(kNoAsan);
TEST(CpuEquivalence, RowsAfterAnEarlyStopAreLeftOutOnlyIfTheyRepeat) {
  std::size_t shortened = 0;
  for (unsigned seed = 0; seed < 300 && !HasFailure(); ++seed) {
    kernels::Setup plan = random_plan(seed, 40);
    plan.schedule.stop_at_extinction = true;
    const ParameterSet& parameters = plan;
    const std::vector<Job> jobs = all_jobs(plan, {&parameters, 1}, 3);
    Recorder recorder(jobs);
    Hooks hooks = recorder.hooks();
    hooks.needs_every_row = false;
    make_cpu_backend({})->run(jobs, hooks);
    const std::size_t rows = plan.schedule.record_count();
    const auto counts = static_cast<std::size_t>(plan.model.inhabited_compartments());
    for (FullRecord& record : recorder.records) {
      const std::size_t filled =
          std::min<std::size_t>(std::exchange(record.filled_rows, kNever), rows);
      shortened += filled < rows ? 1 : 0;
      const auto repeat_rows = [&](std::span<u64> table) {
        const std::size_t width = table.size() / rows;
        for (std::size_t i = filled * width; i < (rows - 1) * width; ++i)
          table[i] = table[i - width];
      };
      repeat_rows(std::span(record.series).first(rows * counts));
      repeat_rows(std::span(record.series).subspan(rows * counts));
      repeat_rows(record.flows);
    }
    ASSERT_EQ(first_difference(run_records(*make_reference_backend(1), jobs), recorder.records), "")
        << seed;
  }
  EXPECT_GT(shortened, 100);
}

MARK(kNoAsan);
TEST(CpuEquivalence, HoldsOnALatticeOfManyChunks) {
  kernels::Setup plan = small_plan({1000, 333, 1, Neighbourhood::kMoore, Boundary::kPeriodic},
                                   kSirs, {0.3, 0.1, 0.002}, 6);
  plan.initial_counts = {300000, 13000, 20000};
  plan.policies = {{Action{5000, 2, 2, kNever, 2, 3, 0b1, 2, kStrategy<Hotspot>}}};
  expect_cpu_equals_reference(plan, 1);
}

// A compartment's number stands in for a level in the sieve, and padding looks like number 0.
MARK(kNoAsan);
TEST(CpuEquivalence, HoldsForEveryNumberingOfFourCompartments) {
  std::array<int, 4> number{0, 1, 2, 3};
  do {
    const auto [s, e, i, r] = number;
    const ModelSpec seirs{
        4, 1U << i, {{s, e, 0, 1U << i}, {e, i, 1, 0}, {i, r, 2, 0}, {r, s, 3, 0}}};
    for (const u32 width : {64, 61}) {
      kernels::Setup plan = small_plan({width, 64}, seirs, {0.9, 0.6, 0.2, 0.002}, 3);
      plan.initial_counts[s] = 1000;
      plan.initial_counts[i] = 2500;  // Enough that some have eight contacts.
      plan.initial_counts[r] = plan.geometry.cells() - 3500;
      expect_cpu_equals_reference(plan, 1);
    }
  } while (std::next_permutation(number.begin(), number.end()) && !HasFailure());
}

// The smaller radii get a CDF for each pair of counts, and the larger have too many pairs.
MARK(kNoAsan);
TEST(CpuEquivalence, HoldsForTwoContactSetsAtAnyRadius) {
  const ModelSpec strains{4,
                          6,
                          {{0, 1, 0, 2}, {0, 2, 1, 6}, {1, 3, 2, 0}, {2, 3, 2, 0}},
                          Scheme::kEuler,
                          Transmission::kMeanMatched};
  for (const int radius : {1, 2, 3, 4, 8}) {
    for (const Neighbourhood shape : {Neighbourhood::kMoore, Neighbourhood::kVonNeumann}) {
      kernels::Setup plan = small_plan({33, 1000, radius, shape}, strains, {2.5, 0.4, 0.3}, 2);
      plan.initial_counts = {26000, 3000, 4000};
      expect_cpu_equals_reference(plan, 1);
    }
  }
}

MARK(kNoAsan);
TEST(CpuEquivalence, HoldsWhenTheInfectionDiesOutAndReturns) {
  ModelSpec imported = kSirs;
  imported.transitions.push_back({0, 1, 3, 0});
  kernels::Setup plan = small_plan({40, 9}, imported, {0.7, 1.5, 0.2, 0.001}, 200);
  plan.initial_counts = {340, 20};
  expect_cpu_equals_reference(plan, 2);
}

// The policies of a replicate share their draws, though they die out and coast at different steps.
MARK(kNoAsan);
TEST(CpuEquivalence, HoldsWhereACohortSkipsAhead) {
  ModelSpec rare = kSirs;
  rare.transitions.push_back({0, 1, 3, 0, 0});
  for (const double imports : {0.0, 2e-5}) {
    kernels::Setup plan = small_plan({70, 23}, rare, {0.7, 1.5, 0.0039, imports}, 150);
    plan.initial_counts = {700, 10, 900};
    plan.maps_arrivals = true;
    Action preventive{30, 0, 40, kNever, 1, 1, 0b1, 2};
    preventive.preventive = true;
    plan.policies = {{}, {preventive}, {Action{700, 1, 9, kNever, 1, 1, 0b1, 2}}};
    expect_cpu_equals_reference(plan, 2);
  }
}

// Moves are listed many steps ahead. Cells pass from one slow compartment to the next, pulses bring
// new ones that can move, rates may change, and a move may end the coasting.
MARK(kNoAsan);
TEST(CpuEquivalence, HoldsWhereManyStepsAreSkipped) {
  const ModelSpec waning{
      5,
      2,
      {{0, 1, 0, 2}, {1, 2, 1, 0}, {2, 3, 2, 0, 0}, {3, 0, 2, 0}, {3, 4, 3, 0}, {4, 1, 1, 0}}};
  for (int variant = 0; variant < 8 && !HasFailure(); ++variant) {
    kernels::Setup plan =
        small_plan({variant % 2 == 0 ? 28U : 75U, 28}, waning, {0.2, 2, 0.003, 2e-5}, 700);
    plan.initial_counts = {plan.geometry.cells() - 405, 5, 400};
    plan.maps_arrivals = variant % 4 == 0;
    plan.snapshot_steps = {333, 700};
    for (u32 step = 1; variant >= 6 && step < 700; ++step)
      plan.rates.values.insert(plan.rates.values.end(), {0.2, 2, 0.0005 * (step % 9), 2e-5});
    Action preventive{90, 50, 111, kNever, 1, 1, 0b1, 2};
    preventive.preventive = true;
    plan.policies = {{preventive}};
    if (variant % 4 >= 2) plan.policies.resize(3);
    expect_cpu_equals_reference(plan, 2);
  }
}

// Above radius 1 the bound is the count times a power of two, which these rates take from far below
// the top byte to past 1. One policy draws for itself, and two are a cohort.
MARK(kNoAsan);
TEST(CpuEquivalence, HoldsInOnePassAtAnyRate) {
  for (double rate = 1e-3; rate < 300 && !HasFailure(); rate *= 3.7) {
    for (const int radius : {1, 2, 8}) {
      const ModelSpec counted{4,
                              4,
                              {{1, 2, 0, 4, 0}, {2, 3, 1, 0, 1}, {3, 1, 2, 0, 2}},
                              radius == 2 ? Scheme::kEuler : Scheme::kExponential,
                              Transmission::kMeanMatched};
      kernels::Setup plan = small_plan({250, 40, radius}, counted, {rate, 0.1, 0.002}, 3);
      plan.initial_counts = {500, 6000, 2500, 1000};
      expect_cpu_equals_reference(plan, 1);
      plan.policies = {{}, {Action{900, 1, 1, kNever, 1, 1, 0b10, 3}}};
      expect_cpu_equals_reference(plan, 1);
    }
  }
}

// Narrow rows add up every row of a square, and wide ones walk down a column.
MARK(kNoAsan);
TEST(CpuEquivalence, HoldsForEveryRadiusOfASquare) {
  for (int radius = 2; radius <= kMaxRadius && !HasFailure(); ++radius) {
    const Boundary boundary = radius % 2 == 0 ? Boundary::kPeriodic : Boundary::kClosed;
    kernels::Setup plan =
        small_plan({530, 24, radius, Neighbourhood::kMoore, boundary}, kSirs, {0.8, 0.3, 0.5}, 2);
    plan.initial_counts = {6720, 6000};
    plan.patches = {{{100, 2, 40, 20}, 1}, {{120, 11, 1, 1}, 0}};  // One cell has all as contacts.
    expect_cpu_equals_reference(plan, 1);
  }
}

MARK(kNoAsan);
TEST(CpuEquivalence, HoldsForRingsOfAnyWidth) {
  for (const u32 radius : {15, 16, 32, 33, 49, 50, 98, 99, 300}) {
    for (const Boundary boundary : {Boundary::kClosed, Boundary::kPeriodic}) {
      kernels::Setup plan =
          small_plan({100, 70, 1, Neighbourhood::kMoore, boundary}, kSirs, {0, 0, 0}, 0);
      plan.patches = {{{radius % 2 * 99, 66, 1, 1}, 1}};
      plan.policies = {
          {Action{kAllDoses, 0, 1, kNever, 1, 1, 0b1, 2, kStrategy<Ring>, radius, radius / 3}}};
      expect_cpu_equals_reference(plan, 1);
    }
  }
}

// Most chunks sleep, and the front wakes them as it comes, also across the wrap.
MARK(kNoAsan);
TEST(CpuEquivalence, HoldsWhereChunksAreInactive) {
  for (int variant = 0; variant < 12 && !HasFailure(); ++variant) {
    const bool counts_all = variant % 5 < 3;
    ModelSpec sir{3, 2, {{0, 1, 0, 2, counts_all ? 0 : kNone}, {1, 2, 1, 0}}};
    sir.transmission = static_cast<Transmission>(variant % 3);
    const Boundary boundary = variant % 2 == 0 ? Boundary::kPeriodic : Boundary::kClosed;
    kernels::Setup plan = small_plan({variant < 6 ? 700U : 40U, variant < 6 ? 61U : 833U,
                                      variant % 4 < 2 ? 1 : 3, Neighbourhood::kMoore, boundary},
                                     sir, {1e5, 1.5}, 14);
    plan.initial_counts[2] = 3000;
    plan.maps_arrivals = counts_all;
    plan.patches = {{{5, plan.geometry.height - 9, 3, 2}, 1}};
    plan.policies = {{Action{2000, 7, 100, kNever, 1, 1, 0b1, 2}}};
    expect_cpu_equals_reference(plan, 2);
  }
}

MARK(kNoAsan);
TEST(CpuEquivalence, HoldsWhereJumpsActivateChunks) {
  for (int variant = 0; variant < 4 && !HasFailure(); ++variant) {
    ModelSpec sir{3, 2, {{0, 1, 0, 2, 0}, {1, 2, 1, 0}}};
    sir.jump_share = 0.2;
    std::vector<double> rates{3, 1.5};
    if (variant >= 2) {
      sir.stages = {1, 2, 1};
      sir.group_sizes = {13'320, 20'000};
      rates = {3, 2, 1.5, 1};
    }
    const Boundary boundary = variant % 2 == 0 ? Boundary::kPeriodic : Boundary::kClosed;
    kernels::Setup plan = small_plan({40, 833, 1, Neighbourhood::kMoore, boundary}, sir, rates, 14);
    plan.jumps = {[](double d) { return 1 / (d * d); }, 400};
    plan.maps_arrivals = true;
    plan.patches = {{{5, 820, 3, 2}, 1}};
    expect_cpu_equals_reference(plan, 2);
  }
}

// Above 2^21 words the census no longer keeps its neighbour counts for the step.
MARK(kNoAsan);
TEST(CpuEquivalence, HoldsWhereNeighbourCountsAreNotKept) {
  kernels::Setup plan = small_plan({1, (1U << 21) + 70}, kSirs, {0.8, 0.1, 0.1}, 1);
  plan.patches = {{{0, 5, 1, 3}, 1}, {{0, 1U << 21, 1, 40}, 1}};
  plan.rates.values[0] = 1e4;
  EXPECT_EQ(first_difference(run_records(*make_reference_backend(1), plan),
                             run_records(*make_cpu_backend({2}), plan)),
            "");
}

}  // namespace
}  // namespace epigrid::testing
