#include "kernels/cpu/cpu_backend.hpp"

#include <stdexcept>

#include "kernels/cpu/cpu_lattice.hpp"
#include "kernels/parallel.hpp"

namespace epigrid::kernels {
namespace {

void run_replicate(const Plan& plan, CpuLattice& lattice, Record& record, Workload& workload) {
  // Small lattices report in batches, so that threads do not queue for the progress counter.
  constexpr u64 kCellUpdatesPerReport = u64{1} << 24;
  const u64 report_every = divide_up(kCellUpdatesPerReport, plan.geometry.cells());
  const Policy& policy = plan.policies[record.job.policy];
  Outcome& outcome = record.outcome;
  u32 reported = 0;

  SaveWatch watch(workload);
  const auto state = [&] { return JobState{record, lattice.planes(), lattice.lagged()}; };
  lattice.begin(record);
  if (workload.has_state(record.job)) {
    workload.load_state(state());
    finish_step(lattice);
  } else {
    make_initial_state(lattice, plan.model.compartment_count);
    run_step(lattice, 0, due_at(policy, 0));
  }
  const std::vector<u32>& snapshots = plan.snapshot_steps;
  auto snapshot =
      std::lower_bound(snapshots.begin(), snapshots.end(),
                       record.job.replicate < plan.snapshot_replicates ? outcome.steps : kNever);
  while (true) {
    const bool over = lattice.over();
    for (; snapshot != snapshots.end() && (over || *snapshot == outcome.steps); ++snapshot) {
      workload.snapshot(record.job, snapshot - snapshots.begin(), lattice.planes());
    }
    if (over) break;
    if (!watch.attend([&] { workload.save_state(state()); })) throw Stopped();
    run_step(lattice, outcome.steps + 1, due_at(policy, outcome.steps + 1));
    if (outcome.steps - reported >= report_every) {
      workload.advanced(outcome.steps - reported);
      reported = outcome.steps;
    }
  }
  record.hold_last_state(plan);
  workload.advanced(plan.schedule.steps - reported);
}

class CpuBackend final : public Backend {
 public:
  CpuBackend(CpuOptions options, SimdTarget target)
      : options_(std::move(options)), target_(std::move(target)) {}

  std::string name() const override { return "cpu"; }

  std::string hardware() const override {
    return target_.name + ", " + std::to_string(options_.threads) +
           (options_.threads == 1 ? " thread" : " threads");
  }

  double memory_needed(const Plan& plan, u64 job_count) const override {
    const Division division = divide(plan, job_count);
    return division.lattices *
           (CpuLattice::memory_needed(plan, division.threads_each, division.chunk_words) +
            record_bytes(plan));
  }

  void run(const Plan& plan, Workload& workload) const override {
    const Division division = divide(plan, workload.job_count());
    std::vector<std::unique_ptr<CpuLattice>> lattices(division.lattices);
    parallel_for(workload.job_count(), division.lattices, [&](u64 index, int thread) {
      if (!lattices[thread]) {
        lattices[thread] = std::make_unique<CpuLattice>(plan, target_, division.threads_each,
                                                        division.chunk_words);
      }
      Record record{workload.job(index), {}, std::vector<u64>(plan.series_length())};
      run_replicate(plan, *lattices[thread], record, workload);
      workload.finished(record);
    });
  }

 private:
  struct Division {
    int lattices;
    int threads_each;
    u32 chunk_words;
  };

  /// A lattice for each thread needs no waiting, but memory. Threads share one when it is large, or
  /// when that keeps more of them busy.
  Division divide(const Plan& plan, u64 job_count) const {
    constexpr u64 kLargeCells = u64{1} << 24;
    constexpr u64 kChunksPerThread = 2;
    const u32 chunk_words =
        options_.chunk_words != 0 ? options_.chunk_words : Chunking::preferred_words(plan.geometry);
    const u64 chunks = divide_up(plan.geometry.words(), chunk_words);
    const auto across = static_cast<int>(std::clamp<u64>(job_count, 1, options_.threads));
    const auto within =
        static_cast<int>(std::clamp<u64>(chunks / kChunksPerThread, 1, options_.threads));
    if (plan.geometry.cells() >= kLargeCells || within > across) return {1, within, chunk_words};
    return {across, 1, chunk_words};
  }

  CpuOptions options_;
  SimdTarget target_;
};

}  // namespace

std::vector<std::string> simd_names() {
  std::vector<std::string> names;
  for (const SimdTarget& target : simd_targets()) names.push_back(target.name);
  return names;
}

std::unique_ptr<Backend> make_cpu_backend(const CpuOptions& options) {
  for (const SimdTarget& target : simd_targets()) {
    if (options.simd.empty() || options.simd == target.name) {
      return std::make_unique<CpuBackend>(options, target);
    }
  }
  throw std::invalid_argument("this processor or build has no instruction set " + options.simd);
}

}  // namespace epigrid::kernels
