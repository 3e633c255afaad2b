#include "kernels/cpu/cpu_backend.hpp"

#include <stdexcept>
#include <utility>

#include "kernels/cpu/cpu_lattice.hpp"
#include "kernels/parallel.hpp"

namespace epigrid::kernels {
namespace {

void run_job(const Job& job, CpuLattice& lattice, const Hooks& hooks) {
  const Plan& plan = *job.plan;
  // Small lattices report in batches, so that threads do not queue for the progress counter.
  constexpr u64 kCellUpdatesPerReport = u64{1} << 24;
  const u64 report_every = divide_up(kCellUpdatesPerReport, plan.geometry.cells());
  Record record = Record::blank(job);
  Outcome& outcome = record.outcome;
  u32 reported = 0;

  SaveWatch watch(hooks);
  const auto state = [&] { return JobState{record, lattice.planes(), lattice.lagged()}; };
  const auto save = [&] {
    lattice.store_arrivals();
    hooks.states->save(job, state());
  };
  lattice.begin(job, record);
  const bool resumes = hooks.resumes(job);
  if (resumes && plan.placed_groups() != 0) {
    record.job.replicate = job.replicate_of_groups();
    place_groups(lattice, plan.placed_groups());
    record.job.replicate = job.replicate;
  }
  if (resumes) hooks.states->load(job, state());
  lattice.load_record();
  if (resumes) {
    finish_step(lattice);
  } else {
    make_initial_state(lattice, plan.model.compartment_count, plan.placed_groups());
    run_step(lattice, 0);
  }
  const std::vector<u32>& snapshots = plan.snapshot_steps;
  auto snapshot = std::lower_bound(snapshots.begin(), snapshots.end(),
                                   job.takes_snapshots ? outcome.steps : kNever);
  while (true) {
    const bool over = lattice.over();
    for (; snapshot != snapshots.end() && (over || *snapshot == outcome.steps); ++snapshot) {
      hooks.on_snapshot(job, snapshot - snapshots.begin(), lattice.planes());
    }
    if (over) break;
    if (outcome.steps == hooks.leg.pause_step) return save();
    if (!watch.attend(save)) throw Stopped();
    run_step(lattice, outcome.steps + 1);
    if (outcome.steps - reported >= report_every) {
      hooks.report(outcome.steps - reported);
      reported = outcome.steps;
    }
  }
  lattice.store_arrivals();
  record.hold_last_state(job);
  hooks.report(plan.schedule.steps - reported);
  hooks.on_record(record);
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

  double memory_needed(const Plan& plan, const ParameterSet& parameters,
                       u64 job_count) const override {
    const Division division = divide(plan.geometry, job_count);
    return division.lattices * (CpuLattice::memory_needed(plan, parameters, division.threads_each,
                                                          division.chunk_words) +
                                record_bytes(plan));
  }

  void run(std::span<const Job> jobs, const Hooks& hooks) override try {
    for (const std::unique_ptr<CpuLattice>& lattice : lattices_) {
      if (lattice) lattice->forget_plan();
    }
    for_stretches(
        jobs, [](const Job& a, const Job& b) { return a.plan->geometry == b.plan->geometry; },
        [&](std::span<const Job> alike) { run_alike(alike, hooks); });
  } catch (...) {
    lattices_.clear();  // They may hold partial sums.
    throw;
  }

 private:
  struct Division {
    int lattices;
    int threads_each;
    u32 chunk_words;
  };

  /// A lattice for each thread needs no waiting, but memory. Threads share one when it is large, or
  /// when that keeps more of them busy.
  Division divide(const Geometry& geometry, u64 job_count) const {
    constexpr u64 kLargeCells = u64{1} << 24;
    constexpr u64 kChunksPerThread = 2;
    const u32 chunk_words =
        options_.chunk_words != 0 ? options_.chunk_words : Chunking::preferred_words(geometry);
    const u64 chunks = divide_up(geometry.words(), chunk_words);
    const auto across = static_cast<int>(std::clamp<u64>(job_count, 1, options_.threads));
    const auto within =
        static_cast<int>(std::clamp<u64>(chunks / kChunksPerThread, 1, options_.threads));
    if (geometry.cells() >= kLargeCells || within > across) return {1, within, chunk_words};
    return {across, 1, chunk_words};
  }

  void run_alike(std::span<const Job> jobs, const Hooks& hooks) {
    const Geometry& geometry = jobs.front().plan->geometry;
    const Division division = divide(geometry, jobs.size());
    const std::pair wanted(geometry, division.threads_each);
    if (std::exchange(made_for_, wanted) != wanted) std::ranges::fill(lattices_, nullptr);
    lattices_.resize(std::max<std::size_t>(lattices_.size(), division.lattices));
    parallel_for(jobs.size(), division.lattices, [&](u64 index, int thread) {
      std::unique_ptr<CpuLattice>& lattice = lattices_[thread];
      if (!lattice || !lattice->suits(jobs[index])) {
        lattice.reset();  // First, so that the two are never in memory together.
        lattice = std::make_unique<CpuLattice>(jobs[index], target_, division.threads_each,
                                               division.chunk_words);
      }
      run_job(jobs[index], *lattice, hooks);
    });
  }

  CpuOptions options_;
  SimdTarget target_;
  std::vector<std::unique_ptr<CpuLattice>> lattices_;  ///< By thread, kept between runs.
  std::pair<Geometry, int> made_for_;                  ///< With the threads that share each.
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
