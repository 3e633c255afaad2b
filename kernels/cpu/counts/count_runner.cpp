#include "kernels/cpu/counts/count_runner.hpp"

#include "kernels/cpu/running_job.hpp"

namespace epigrid::kernels {

u32 CountRunner::run_cells() const {
  constexpr u32 kRunCells = 1U << 13U;
  return options_.chunk_words != 0 ? options_.chunk_words : kRunCells;
}

/// A lattice for each thread needs no waiting, but memory. Threads share one when it is large, or
/// when that keeps more of them busy.
CountRunner::Division CountRunner::divide(const Geometry& geometry, u64 job_count) const {
  constexpr u64 kLargeCells = u64{1} << 22;
  constexpr u64 kRunsPerThread = 2;
  const u64 runs = divide_up(geometry.cells(), run_cells());
  const auto across = static_cast<int>(std::clamp<u64>(job_count, 1, options_.threads));
  const auto within = static_cast<int>(std::clamp<u64>(runs / kRunsPerThread, 1, options_.threads));
  if (geometry.cells() >= kLargeCells || within > across) return {1, within, geometry};
  return {across, 1, geometry};
}

double CountRunner::memory_needed(const Plan& plan, const ParameterSet& parameters,
                                  u64 job_count) const {
  return divide(plan.geometry, job_count).lattices *
         (CountLattice::memory_needed(plan, parameters) + record_bytes(plan));
}

void CountRunner::run(std::span<const Job> jobs, const Hooks& hooks) {
  const Division division = divide(jobs.front().plan->geometry, jobs.size());
  if (std::exchange(made_for_, division) != division) lattices_.clear();
  lattices_.resize(division.lattices);
  const TileKernels kernels = tile_kernels_for(options_.simd);
  parallel_for(jobs.size(), division.lattices, [&](u64 index, int thread) {
    const Job& job = jobs[index];
    SaveWatch watch(hooks);
    std::unique_ptr<CountLattice>& lattice = lattices_[thread];
    if (!lattice || !lattice->suits(job)) {
      lattice.reset();  // First, so that the two are never in memory together.
      lattice = std::make_unique<CountLattice>(job, kernels, division.threads_each, run_cells());
    }
    run_alone(job, *lattice, hooks, watch);
  });
}

}  // namespace epigrid::kernels
