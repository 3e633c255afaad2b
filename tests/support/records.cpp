#include "tests/support/records.hpp"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <atomic>

namespace epigrid::testing {
namespace {

using namespace kernels;

struct Recorder final : Workload {
  Recorder(std::size_t policy_count, u32 replicates)
      : policies(policy_count), records(policy_count * replicates) {}

  u64 job_count() const override { return records.size(); }
  Job job(u64 index) const override {
    return {static_cast<u32>(index % policies), static_cast<u32>(index / policies)};
  }
  void advanced(u64 count) override { steps += count; }
  void finished(const Record& record) override {
    records[record.job.replicate * policies + record.job.policy] = record;
  }

  std::size_t policies;
  std::vector<Record> records;
  std::atomic<u64> steps{0};
};

std::string describe(const Outcome& outcome) {
  return fmt::format("doses {}, infections {}, scaled {}, peak {} at {}, extinct at {}, {} steps",
                     outcome.doses, outcome.infections, outcome.scaled_updates,
                     outcome.peak_infected, outcome.peak_step, outcome.extinction_step,
                     outcome.steps);
}

}  // namespace

std::vector<Record> run_records(const Backend& backend, const Plan& plan, u32 replicates) {
  Recorder recorder(plan.policies.size(), replicates);
  backend.run(plan, recorder);
  EXPECT_EQ(recorder.steps, recorder.job_count() * plan.schedule.steps);
  return std::move(recorder.records);
}

Plan small_plan(const Geometry& geometry, const ModelSpec& model, std::vector<double> rates,
                u32 steps) {
  Plan plan;
  plan.geometry = geometry;
  plan.model = build_tables(model, geometry);
  plan.rates.columns = rates.size();
  plan.rates.values = std::move(rates);
  plan.initial_counts[0] = geometry.cells();
  plan.policies.resize(1);
  plan.schedule.steps = steps;
  plan.seed = 1;
  plan.snapshot_steps = {steps};
  return plan;
}

std::string first_difference(const std::vector<Record>& expected,
                             const std::vector<Record>& actual) {
  const auto [want, got] =
      std::mismatch(expected.begin(), expected.end(), actual.begin(), actual.end());
  if (want == expected.end() || got == actual.end()) {
    return expected.size() == actual.size() ? "" : "the numbers of records differ";
  }
  return fmt::format("policy {}, replicate {}: series {}, lattices {}\n expected {}\n      got {}",
                     want->job.policy, want->job.replicate,
                     want->series == got->series ? "agree" : "differ",
                     want->snapshots == got->snapshots ? "agree" : "differ",
                     describe(want->outcome), describe(got->outcome));
}

std::vector<std::string> picture(const Geometry& geometry, const Snapshot& snapshot) {
  std::vector<std::string> rows(geometry.height);
  for (u32 y = 0; y < geometry.height; ++y) {
    for (u32 x = 0; x < geometry.width; ++x)
      rows[y] += fmt::format("{:x}", snapshot.compartment_at(geometry, x, y));
  }
  return rows;
}

}  // namespace epigrid::testing
