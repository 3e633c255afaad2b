// What the model says must happen, worked out by hand and asked of every back end.
#include "tests/support/behaviour.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "kernels/reference/given_starts.hpp"
#include "kernels/reference/plain_lattice.hpp"
#include "kernels/reference/reference_backend.hpp"
#include "kernels/resampling_check.hpp"
#include "kernels/resuming.hpp"
#include "tests/support/marks.hpp"
#include "tests/support/random_plans.hpp"
#include "tests/support/relay.hpp"

namespace epigrid::testing {
namespace {

using namespace kernels;
using ::testing::ElementsAre;

const ModelSpec kSir{3, 2, {{0, 1, 0, 2}, {1, 2, 1, 0}}};

std::vector<std::string> spread_from(Backend& backend, u32 x, u32 y, const Geometry& geometry) {
  kernels::Setup plan = small_plan(geometry, kSir, {kSure, kSure});
  plan.patches = {{{x, y, 1, 1}, 1}};
  return picture(geometry, run_records(backend, plan)[0].snapshots.back());
}

TEST_P(Behaviour, InfectionFillsExactlyTheNeighbourhood) {
  EXPECT_THAT(spread_from(backend(), 1, 1, {5, 4}),
              ElementsAre("11100", "12100", "11100", "00000"));
  EXPECT_THAT(spread_from(backend(), 2, 2, {6, 5, 2, Neighbourhood::kVonNeumann}),
              ElementsAre("001000", "011100", "112110", "011100", "001000"));
}

TEST_P(Behaviour, EdgesAreClosedOrWrapAround) {
  EXPECT_THAT(spread_from(backend(), 0, 0, {5, 4}),
              ElementsAre("21000", "11000", "00000", "00000"));
  EXPECT_THAT(spread_from(backend(), 0, 0, {5, 4, 1, Neighbourhood::kMoore, Boundary::kPeriodic}),
              ElementsAre("21001", "11001", "00000", "11001"));
}

// Each case finds one cell's chance in the cells' uniforms, so it is exact and not statistical.
TEST_P(Behaviour, NeighboursAreCountedAsOnATiledPlane) {
  const auto expect_chance = [&](const Geometry& geometry, double chance) {
    kernels::Setup plan = small_plan(geometry, {3, 2, {{0, 1, 0, 2}}, Scheme::kEuler}, {1});
    plan.patches = {{{1, 0, 1, 1}, 1}};
    for (const FullRecord& record : run_all(plan, 100)) {
      const u32 uniform = cell_uniforms(geometry, {plan.seed, record.job.replicate, 0})[0];
      ASSERT_EQ(record.outcome.infections, uniform < chance * 0x1p32 ? 1 : 0);
    }
  };
  expect_chance({2, 1}, 1.0 / 8);
  expect_chance({2, 1, 1, Neighbourhood::kMoore, Boundary::kPeriodic}, 6.0 / 8);
  expect_chance({2, 1, 3, Neighbourhood::kMoore, Boundary::kPeriodic}, 28.0 / 48);
}

// These seeds were searched for: they give one cell the largest and the smallest uniform there is.
TEST_P(Behaviour, CertainAndImpossibleMovesHoldForTheExtremeUniforms) {
  for (const auto& [seed, extreme] : {std::pair<u64, u32>{3832901, kAllBits}, {121165319, 0}}) {
    ASSERT_THAT(cell_uniforms({32, 1}, {seed, 0, 0}), ::testing::Contains(extreme));
    for (const int radius : {1, 2}) {
      for (const u32 contact : {0, 1}) {
        const auto moved = [&, seed = seed](double chance) {
          const Geometry ring{32, 1, radius, Neighbourhood::kMoore, Boundary::kPeriodic};
          kernels::Setup plan =
              small_plan(ring, {2, 2, {{0, 1, 0, contact}}, Scheme::kEuler}, {chance});
          plan.seed = seed;
          return run(plan).outcome.final_counts[1];
        };
        EXPECT_EQ(moved(0), 0);
        EXPECT_EQ(moved(1), 32);
        EXPECT_EQ(moved(0x1p-32), extreme == 0 ? 1 : 0);
        EXPECT_EQ(moved(1 - 0x1p-32), extreme == 0 ? 32 : 31);
      }
    }
  }
}

TEST_P(Behaviour, OnlyContactMovesIntoInfectionCountAsInfections) {
  const auto infections = [&](TransitionSpec transition) {
    kernels::Setup plan = small_plan({2, 1}, {4, 0b0110, {transition}}, {kSure});
    plan.patches = {{{0, 0, 1, 1}, transition.from}, {{1, 0, 1, 1}, 2}};
    const Outcome outcome = run(plan).outcome;
    EXPECT_EQ(outcome.final_counts[transition.from], 0);
    return outcome.infections;
  };
  EXPECT_EQ(infections({0, 1, 0, 0b0100}), 1);
  EXPECT_EQ(infections({0, 1, 0, 0}), 0);
  EXPECT_EQ(infections({1, 2, 0, 0b0100}), 0);
  EXPECT_EQ(infections({0, 3, 0, 0b0100}), 0);
}

TEST_P(Behaviour, ARunThatStopsAtExtinctionHoldsItsLastState) {
  kernels::Setup plan = small_plan({3, 1}, kSir, {kSure, kSure}, 7);
  plan.patches = {{{1, 0, 1, 1}, 1}};
  plan.schedule = {7, 3, true};
  const FullRecord record = run(plan);
  EXPECT_EQ(record.outcome.steps, 2);
  EXPECT_EQ(record.outcome.extinction_step, 2);
  EXPECT_EQ(record.outcome.peak_infected, 2);
  EXPECT_EQ(record.outcome.peak_step, 1);
  EXPECT_THAT(record.series,
              ElementsAre(2, 1, 0, 0, 0, 3, 0, 0, 3, 0, 0, 3));  // Steps 0, 3, 6 and 7.
}

TEST_P(Behaviour, RatesAreThoseAtTheStartOfTheStep) {
  kernels::Setup plan = small_plan({1, 1}, {2, 2, {{0, 1, 0, 0}}}, {0}, 3);
  plan.rates.values = {0, kSure, 0};
  EXPECT_THAT(run(plan).series, ElementsAre(1, 0, 1, 0, 0, 1, 0, 1));
}

TEST_P(Behaviour, PlacementIsExactAndUniform) {
  kernels::Setup plan = small_plan({37, 2}, kSir, {0, 0}, 0);
  plan.initial_counts = {44, 10, 20};
  constexpr u32 kReplicates = 300;
  std::vector<double> times_infected(plan.geometry.cells());
  for (const FullRecord& record : run_all(plan, kReplicates)) {
    ASSERT_THAT(record.series, ElementsAre(44, 10, 20));
    for (u32 cell = 0; cell < times_infected.size(); ++cell) {
      if (record.snapshots[0].compartment_at(plan.geometry, cell % 37, cell / 37) == 1)
        ++times_infected[cell];
    }
  }
  const double p = 10.0 / 74;
  double chi_square = 0;
  for (const double count : times_infected)
    chi_square +=
        (count - kReplicates * p) * (count - kReplicates * p) / (kReplicates * p * (1 - p));
  EXPECT_NEAR(chi_square, 74, 4 * 12.2);  // Its standard deviation is the root of 2 * 74.
}

MARK(kNoAsan, "reference");
TEST_P(Behaviour, EqualUniformsAreTakenInCellOrder) {
  const Geometry geometry{500, 400};
  const std::vector<u32> uniforms = cell_uniforms(geometry, {1, 0, 0, Purpose::kPlacement});
  std::vector<u32> order(uniforms.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](u32 a, u32 b) { return uniforms[a] < uniforms[b]; });
  const auto tie = std::adjacent_find(order.begin(), order.end(),
                                      [&](u32 a, u32 b) { return uniforms[a] == uniforms[b]; });
  ASSERT_NE(tie, order.end());

  kernels::Setup plan = small_plan(geometry, kSir, {0, 0}, 0);
  plan.initial_counts[1] = tie - order.begin() + 1;
  const FullRecord record = run(plan);
  EXPECT_EQ(record.outcome.final_counts[1], plan.initial_counts[1]);
  EXPECT_EQ(record.snapshots[0].compartment_at(geometry, tie[0] % 500, tie[0] / 500), 1);
  EXPECT_EQ(record.snapshots[0].compartment_at(geometry, tie[1] % 500, tie[1] / 500), 0);
}

TEST_P(Behaviour, PulsesKeepTheirTimesAndUseOnlyTheDosesTheyCan) {
  kernels::Setup plan = small_plan({11, 1}, kSir, {0, 0}, 7);
  plan.patches = {{{0, 0, 1, 1}, 1}};
  plan.policies = {{Action{4, 1, 2, kNever, 1, 1, 0b1, 2}}, {Action{4, 0, 3, 3, 1, 1, 0b1, 2}}};
  const auto vaccinated = [](const FullRecord& record) {
    std::vector<u64> counts;
    for (std::size_t i = 2; i < record.series.size(); i += 3) counts.push_back(record.series[i]);
    return counts;
  };
  const std::vector<FullRecord> records = run_all(plan);
  EXPECT_THAT(vaccinated(records[0]), ElementsAre(0, 4, 4, 8, 8, 10, 10, 10));
  EXPECT_EQ(records[0].outcome.doses, 10);
  EXPECT_THAT(vaccinated(records[1]), ElementsAre(4, 4, 4, 8, 8, 8, 8, 8));
}

TEST_P(Behaviour, NoPulseFollowsTheStepThatEndsTheInfection) {
  kernels::Setup plan = small_plan({11, 1}, kSir, {0, kSure}, 3);
  plan.patches = {{{0, 0, 1, 1}, 1}};
  plan.policies = {{Action{4, 1, 1, kNever, 1, 1, 0b1, 2}}};
  EXPECT_EQ(run(plan).outcome.doses, 0);
}

TEST_P(Behaviour, HotspotTakesTheWorstRegionAndTheFirstOnATie) {
  kernels::Setup plan = small_plan({5, 3}, kSir, {0, 0});
  plan.policies = {{Action{100, 1, 1, kNever, 2, 2, 0b1, 2, kStrategy<Hotspot>}}};
  plan.patches = {{{4, 1, 1, 1}, 1}, {{0, 2, 1, 1}, 1}};
  EXPECT_THAT(last_picture(plan), ElementsAre("00022", "00021", "10000"));
  plan.patches.push_back({{2, 2, 1, 1}, 1});
  EXPECT_THAT(last_picture(plan), ElementsAre("00000", "00001", "12100"));
}

Policy aimed(int strategy, u64 doses, u32 start = 1) {
  return {Action{doses, start, 1, kNever, 1, 1, 0b1, 2, strategy}};
}

TEST_P(Behaviour, RingTakesThoseBetweenItsRadii) {
  kernels::Setup plan = small_plan({8, 4}, kSir, {0, 0});
  plan.patches = {{{1, 0, 1, 1}, 1}};
  plan.policies = {aimed(kStrategy<Ring>, 100)};
  EXPECT_THAT(last_picture(plan), ElementsAre("21200000", "22200000", "00000000", "00000000"));
  plan.policies[0][0].radius = plan.policies[0][0].inner_radius = 2;
  EXPECT_THAT(last_picture(plan), ElementsAre("01020000", "00020000", "22220000", "00000000"));
  plan.geometry.boundary = Boundary::kPeriodic;
  EXPECT_THAT(last_picture(plan), ElementsAre("01020002", "00020002", "22220002", "00020002"));

  plan = small_plan({90, 90}, kSir, {0, 0});
  plan.patches = {{{45, 45, 1, 1}, 1}};
  plan.policies = {aimed(kStrategy<Ring>, 10000)};
  plan.policies[0][0].radius = 35;
  plan.policies[0][0].inner_radius = 19;
  EXPECT_EQ(run(plan).outcome.doses, 71 * 71 - 37 * 37);
}

TEST_P(Behaviour, ProportionalSplitsDosesByLargestRemainder) {
  kernels::Setup plan = small_plan({10, 4}, kSir, {0, 0});
  plan.patches = {{{0, 0, 1, 2}, 1}, {{0, 3, 5, 1}, 1}};
  plan.policies = {aimed(kStrategy<Proportional>, 0)};
  plan.policies[0][0].region_rows = 4;
  const auto doses_by_row = [&](u64 doses) {
    plan.policies[0][0].doses = doses;
    std::vector<std::ptrdiff_t> counts;
    for (const std::string& row : last_picture(plan))
      counts.push_back(std::count(row.begin(), row.end(), '2'));
    return counts;
  };
  EXPECT_THAT(doses_by_row(3), ElementsAre(1, 0, 0, 2));   // 3/7, 3/7, 0 and 15/7.
  EXPECT_THAT(doses_by_row(5), ElementsAre(1, 1, 0, 3));   // 5/7, 5/7, 0 and 25/7.
  EXPECT_THAT(doses_by_row(14), ElementsAre(2, 2, 0, 5));  // The last row has only five to give to.
  EXPECT_THAT(doses_by_row(u64{1} << 62), ElementsAre(9, 9, 0, 5));
}

TEST_P(Behaviour, ADelayedPulseAimsWhereTheInfectedWere) {
  // The infection moves one cell to the right in each step, and leaves compartment 3 behind.
  kernels::Setup plan = small_plan({12, 1}, {4, 2, {{0, 1, 0, 2}, {1, 3, 0, 0}}}, {kSure}, 5);
  plan.patches = {{{0, 0, 1, 1}, 1}};
  plan.policies = {{Action{100, 5, 1, kNever, 1, 1, 0b1000, 2, kStrategy<Ring>, 1, 1, 3}}};
  EXPECT_THAT(last_picture(plan), ElementsAre("323231000000"));
  plan.policies[0][0].delay = 9;
  EXPECT_THAT(last_picture(plan), ElementsAre("323331000000"));
}

TEST_P(Behaviour, AStockpileRunsOutAndATriggerStaysPulled) {
  // The infected grow from 1 to 3 and 5, and then some recover.
  kernels::Setup plan = small_plan({30, 1}, {4, 2, {{0, 1, 0, 2}, {1, 0, 1, 0}}},
                                   {kSure, 0, kSure, 0, 0, 0.5, 0, 0, 0, 0}, 5);
  plan.rates.columns = 2;
  plan.patches = {{{2, 0, 1, 1}, 1}, {{10, 0, 20, 1}, 3}};
  plan.policies = {{Action{3, 1, 1, kNever, 1, 1, 0b1000, 2}}};
  plan.policies[0][0].trigger = 5;
  const FullRecord record = run(plan);
  ASSERT_LT(record.outcome.final_counts[1], 5);
  ASSERT_GT(record.outcome.final_counts[1], 0);
  EXPECT_EQ(record.outcome.doses, 3 * 4);
  plan.policies[0][0].stockpile = 7;
  EXPECT_EQ(run(plan).outcome.final_counts[2], 7);
  plan.policies[0][0].trigger = 6;
  EXPECT_EQ(run(plan).outcome.doses, 0);
}

TEST_P(Behaviour, OnlyAPreventivePulseActsWhileNobodyIsInfected) {
  kernels::Setup plan = small_plan({40, 3}, kSir, {0, 0}, 4);
  plan.policies = {aimed(kStrategy<Random>, 7), aimed(kStrategy<Random>, 7),
                   aimed(kStrategy<Hotspot>, 7), aimed(kStrategy<Ring>, 7),
                   aimed(kStrategy<Random>, 7)};
  for (Policy& policy : std::span(plan.policies).subspan(1)) policy[0].preventive = true;
  plan.policies[4][0].trigger = 1;
  std::vector<u64> vaccinated;
  for (const FullRecord& record : run_all(plan))
    vaccinated.push_back(record.outcome.final_counts[2]);
  EXPECT_THAT(vaccinated, ElementsAre(0, 28, 28, 0, 0));
}

TEST_P(Behaviour, StepsThatBeginWithNobodyInfectedAreCounted) {
  // Everyone is infected in the steps from times 2 and 5, and cured in those from 4 and 6.
  kernels::Setup plan =
      small_plan({5, 1}, {2, 2, {{0, 1, 0, 0}, {1, 0, 1, 0}}},
                 {0, 0, 0, 0, kSure, 0, 0, 0, 0, kSure, kSure, 0, 0, kSure, 0, 0, 0, 0}, 9);
  plan.rates.columns = 2;
  EXPECT_EQ(run(plan).outcome.free_steps(), 3 + 1 + 2);
}

TEST_P(Behaviour, AFailedDoseCountsAndChangesNothing) {
  kernels::Setup plan = small_plan({200, 100}, kSir, {0, 0});
  plan.patches = {{{0, 0, 1, 1}, 1}};
  plan.policies = {aimed(kStrategy<Random>, 10000)};
  plan.policies[0][0].efficacy = threshold_of(0.3);
  const Outcome outcome = run(plan).outcome;
  EXPECT_EQ(outcome.doses, 10000);
  EXPECT_NEAR(outcome.final_counts[2], 3000, 4 * std::sqrt(10000 * 0.3 * 0.7));
  plan.policies[0][0].efficacy = 0;
  EXPECT_EQ(run(plan).outcome.final_counts[2], 0);
}

TEST_P(Behaviour, EmptyCellsNeverChangeAndAreNotCounted) {
  ModelSpec model = kSir;
  model.has_empty_cells = true;
  kernels::Setup plan = small_plan({6, 1}, model, {kSure, 0}, 4);
  plan.map = Snapshot(plan.geometry, 2);
  plan.map.set(plan.geometry, 3, 0, 3);
  plan.patches = {{{0, 0, 1, 1}, 1}, {{3, 0, 2, 1}, 2}};
  EXPECT_THAT(last_picture(plan), ElementsAre("111320"));

  // Half of the inhabitants are infected, so in a well-mixed step the hazard is 2 * 1/2.
  model.long_range = 1;
  model.scheme = Scheme::kEuler;
  plan = small_plan({40, 3}, model, {2, 0});
  plan.map = Snapshot(plan.geometry, 2);
  for (u32 x = 0; x < 40; ++x) plan.map.set(plan.geometry, x, 1, 3);
  plan.initial_counts[1] = 40;
  EXPECT_THAT(run(plan).series, ElementsAre(40, 40, 0, 0, 80, 0));
}

TEST_P(Behaviour, JobsPauseTogetherAndGoOnAsThemselvesOrAsHeirs) {
  int changed_by_heirs = 0;
  for (unsigned seed = 0; seed < 28; ++seed) {
    kernels::Setup plan =
        seed % 4 == 3 ? random_count_plan(seed, 200, 200) : random_plan(seed, 2000);
    plan.schedule.stop_at_extinction = false;
    const std::vector<ParameterSet> sets = random_sets(seed, plan, 1 + seed % 3 / 2);
    const std::vector<Job> jobs = all_jobs(plan, sets, 2);
    const auto reference = make_reference_backend(1);
    std::vector<FullRecord> whole = run_records(*reference, jobs);
    for (FullRecord& record : whole) record.snapshots.clear();
    ASSERT_EQ(first_difference(whole, run_in_step_ranges(backend(), *reference, jobs, 0)), "")
        << seed;
    ASSERT_EQ(first_difference_when_resampled(backend(), *reference, jobs.back()), "");
    const std::vector<FullRecord> heirs = run_in_step_ranges(*reference, *reference, jobs, 100);
    ASSERT_EQ(first_difference(heirs, run_in_step_ranges(backend(), backend(), jobs, 100)), "")
        << seed;
    changed_by_heirs += heirs == whole ? 0 : 1;
  }
  EXPECT_GT(changed_by_heirs, 8);
}

TEST_P(Behaviour, AJobSavedMidwayGoesOnElsewhere) {
  for (unsigned seed = 0; seed < 24; ++seed) {
    const kernels::Setup plan = random_plan(seed, 2000);
    const std::vector<ParameterSet> sets = random_sets(seed, plan, 1 + seed % 3 / 2);
    const std::vector<Job> jobs = all_jobs(plan, sets, 2);
    const auto reference = make_reference_backend(1);
    const std::vector<FullRecord> expected = run_records(*reference, jobs);
    const bool here_first = seed % 2 == 0;
    ASSERT_EQ(first_difference(expected, run_in_relay(here_first ? backend() : *reference,
                                                      here_first ? *reference : backend(), jobs)),
              "")
        << seed;
  }
}

TEST_P(Behaviour, JobsSavedAtDifferentStepsAreResumedInOneRun) {
  for (unsigned seed = 200; seed < 216; ++seed) {
    kernels::Setup plan = random_plan(seed, 1500);
    if (plan.schedule.steps == 0) continue;
    plan.schedule.stop_at_extinction = false;
    const std::vector<ParameterSet> sets = random_sets(seed, plan, 1 + seed % 2);
    const std::vector<Job> jobs = all_jobs(plan, sets, 3);
    const auto reference = make_reference_backend(1);
    ASSERT_EQ(
        first_difference_when_resumed(backend(), *reference, jobs, run_records(*reference, jobs)),
        "")
        << seed;
  }
}

TEST_P(Behaviour, JobsFromGivenStartsEqualTheReference) {
  for (unsigned seed = 300; seed < 324; ++seed) {
    kernels::Setup plan =
        seed % 3 == 0 ? random_count_plan(seed, 200, 200) : random_plan(seed, 1500);
    if (plan.schedule.steps == 0) continue;
    plan.schedule.stop_at_extinction = false;
    const std::vector<ParameterSet> sets = random_sets(seed, plan, 1 + seed % 2);
    ASSERT_EQ(first_difference_from_given_starts(backend(), *make_reference_backend(1),
                                                 all_jobs(plan, sets, 2)),
              "")
        << seed;
  }
}

// One back end takes all the plans, so it also has to change what it kept from the run before.
TEST_P(Behaviour, AJobAmongOtherParameterSetsIsWhatItIsAlone) {
  for (unsigned seed = 100; seed < 116; ++seed) {
    kernels::Setup plan = random_plan(seed, 1500);
    plan.snapshot_steps = {plan.schedule.steps};
    const std::vector<ParameterSet> sets = random_sets(seed, plan, 4);
    Plan other = plan;
    other.seed += 1;
    other.model.dt /= 2;
    std::vector<Job> jobs = all_jobs(plan, sets, 1);
    jobs.push_back({{9, 0, 5}, &other, sets.data(), true});
    jobs[1].takes_snapshots = false;
    std::vector<FullRecord> alone;
    alone.reserve(jobs.size());
    for (const Job& job : jobs)
      alone.push_back(run_records(*make_reference_backend(1), {&job, 1})[0]);
    ASSERT_EQ(first_difference(alone, run_records(backend(), jobs)), "") << seed;
  }
}

TEST_P(Behaviour, PoliciesAreIdenticalUntilTheFirstPulse) {
  kernels::Setup plan = small_plan({50, 20}, kSir, {0.5, 0.1}, 6);
  plan.initial_counts = {900, 50, 50};
  plan.policies = {{},
                   {Action{30, 5, 5, kNever, 1, 1, 0b1, 2}},
                   {Action{30, 5, 5, kNever, 2, 2, 0b1, 2, kStrategy<Hotspot>}}};
  plan.snapshot_steps = {0, 1, 2, 3, 4, 5};
  const std::vector<FullRecord> records = run_all(plan, 2);
  for (const std::size_t policy : {1, 2}) {
    for (u32 step = 0; step <= 5; ++step) {
      EXPECT_EQ(records[policy].snapshots[step] == records[0].snapshots[step], step < 5);
    }
  }
  EXPECT_NE(records[3].snapshots[0], records[0].snapshots[0]);
}

INSTANTIATE_TEST_SUITE_P(Backends, Behaviour, ::testing::ValuesIn(every_backend()),
                         [](const auto& info) { return info.param.name; });

}  // namespace
}  // namespace epigrid::testing
