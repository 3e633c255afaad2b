// The host's work for each job that a GPU finishes: with whole records, and with their statistics
// gathered on the device. The CPU makes both beforehand, so no GPU is needed.
#include <benchmark/benchmark.h>

#include <chrono>

#include "host/base/memory.hpp"
#include "host/ensemble/point.hpp"

namespace {

using namespace epigrid;
using kernels::ColumnSummary;
using kernels::Record;

/// One policy's part of a batch of the paper's ensemble.
class Ensemble {
 public:
  Ensemble(const host::Point& point, std::uint32_t policy, std::uint32_t batch,
           host::Engine& engine)
      : plan_(*point.plan) {
    constexpr std::uint32_t kReplicates = 500;
    for (std::uint32_t r = 0; r < kReplicates; ++r)
      jobs_.push_back(point.job(policy, batch * kReplicates + r));
    records_ = engine.run(jobs_);
    columns_.resize(plan_.series_length() + plan_.flows_length());
    bins_.resize(columns_.size() * ColumnSummary::kBins);
    for (std::size_t c = 0; c < columns_.size(); ++c) {
      columns_[c] = ColumnSummary::of(
          kReplicates, [&](std::uint32_t r) { return records_[r].column(plan_, c); },
          &bins_[c * ColumnSummary::kBins]);
    }
  }

  std::size_t size() const { return jobs_.size(); }

  void add_records(host::PolicyResults& results) const {
    host::WaitingRows waiting;
    for (std::size_t r = 0; r < jobs_.size(); ++r) {
      Record record = Record::blank(jobs_[r]);
      record = records_[r];
      record.fill_after_early_stop(jobs_[r]);
      results.add(record, plan_, {}, waiting);
    }
    results.take(waiting);
  }

  void add_gathered(host::PolicyResults& results) const {
    std::vector<Record> kept;
    for (const Record& record : records_)
      results.add_outcome(kept.emplace_back(Record{record.job, record.outcome}), plan_, {});
    host::WaitingRows waiting;
    results.add_columns({kept, columns_, bins_.data()}, waiting);
  }

 private:
  const kernels::Plan& plan_;
  std::vector<kernels::Job> jobs_;
  std::vector<Record> records_;
  std::vector<ColumnSummary> columns_;
  std::vector<ColumnSummary::Bin> bins_;
};

}  // namespace

int main(int argc, char** argv) {
  const host::Scenario scenario = host::load_scenario(SOURCE_FOLDER "/examples/paper.toml", {});
  host::Engine engine({"cpu", 0});
  constexpr host::Detail kDetail = host::Detail::kSeries;
  const host::Point point = make_point(scenario, plan_for(scenario, kDetail),
                                       {engine, kDetail, host::available_memory()});
  const std::size_t policies = point.policy_names.size();
  std::vector<Ensemble> ensembles;

  // For each of the paper's two batches. The first also allocates the study's histograms.
  const auto microseconds_a_job = [&](void (Ensemble::*add)(host::PolicyResults&) const) {
    host::Results results = point.blank_results();
    std::array<double, 2> by_batch{};
    for (std::size_t i = 0; i < ensembles.size(); ++i) {
      const auto start = std::chrono::steady_clock::now();
      (ensembles[i].*add)(results.policies[i % policies]);
      const std::chrono::duration<double, std::micro> taken =
          std::chrono::steady_clock::now() - start;
      by_batch[i / policies] += taken.count() / static_cast<double>(policies * ensembles[i].size());
    }
    return by_batch;
  };
  const auto compare = [&](benchmark::State& state) {
    for (std::size_t i = ensembles.size(); i < 2 * policies; ++i)
      ensembles.emplace_back(point, i % policies, i / policies, engine);
    for ([[maybe_unused]] auto iteration : state) {
      const auto records = microseconds_a_job(&Ensemble::add_records);
      const auto gathered = microseconds_a_job(&Ensemble::add_gathered);
      for (const int batch : {0, 1}) {
        const std::string name = batch == 0 ? "first " : "later ";
        state.counters[name + "records us"] = records[batch];
        state.counters[name + "gathered us"] = gathered[batch];
        state.counters[name + "ratio"] = gathered[batch] / records[batch];
      }
    }
  };
  benchmark::RegisterBenchmark("hand_over", compare)
      ->Iterations(1)
      ->Repetitions(9)
      ->DisplayAggregatesOnly();
  benchmark::Initialize(&argc, argv);
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
