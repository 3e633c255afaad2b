#include "kernels/cpu/cpu_backend.hpp"

#include <stdexcept>
#include <utility>

#include "kernels/cpu/cohort.hpp"
#include "kernels/cpu/counts/count_runner.hpp"
#include "kernels/parallel.hpp"

namespace epigrid::kernels {
namespace {

class CpuBackend final : public Backend {
 public:
  CpuBackend(CpuOptions options, SimdTarget target)
      : options_(std::move(options)),
        target_(std::move(target)),
        count_runner_({options_.threads, target_.name, options_.chunk_words}) {}

  std::string name() const override { return "cpu"; }

  std::string hardware() const override {
    return target_.name + ", " + std::to_string(options_.threads) +
           (options_.threads == 1 ? " thread" : " threads");
  }

  double memory_needed(const Plan& plan, const ParameterSet& parameters,
                       u64 job_count) const override {
    if (plan.counts) return count_runner_.memory_needed(plan, parameters, job_count);
    const Division division = divide(plan.geometry, job_count);
    const double each = job_bytes(plan, parameters, division);
    const u32 together = cohort_size(plan, parameters, division, job_count);
    const u64 shared =
        together > 1
            ? SharedDraws::words_needed(Chunking(plan.geometry, division.chunk_words)) * sizeof(u32)
            : 0;
    return division.lattices * (together * each + static_cast<double>(shared));
  }

  void run(std::span<const Job> jobs, const Hooks& hooks) override try {
    for (CohortRunner& runner : runners_) runner.forget_plans();
    const auto are_alike = [](const Job& a, const Job& b) {
      return a.plan->geometry == b.plan->geometry &&
             a.plan->counts.has_value() == b.plan->counts.has_value();
    };
    for_stretches(jobs, are_alike, [&](std::span<const Job> alike) {
      if (alike.front().plan->counts) {
        runners_.clear();
        count_runner_.run(alike, hooks);
      } else {
        count_runner_.free_lattices();
        run_alike(alike, hooks);
      }
    });
  } catch (...) {
    runners_.clear();  // Their lattices may hold partial sums.
    count_runner_.free_lattices();
    throw;
  }

 private:
  struct Division {
    int lattices;
    int threads_each;
    u32 chunk_words;
  };

  /// Shares the threads between lattices. A lattice for each thread needs no waiting, but memory.
  /// Threads share one when it is large, or when that keeps more of them busy.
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

  static double job_bytes(const Plan& plan, const ParameterSet& parameters,
                          const Division& division) {
    return CpuLattice::memory_needed(plan, parameters, division.threads_each,
                                     division.chunk_words) +
           record_bytes(plan);
  }

  /// Returns the number of jobs in a cohort. Each job of a cohort has a lattice and a record of its
  /// own, which should stay in the cache. There must also be enough cohorts for the threads to end
  /// together.
  static u32 cohort_size(const Plan& plan, const ParameterSet& parameters, const Division& division,
                         u64 job_count) {
    constexpr double kMaxBytes = 4 << 20;
    constexpr u64 kCohortsPerThread = 4;
    constexpr u64 kMaxJobs = 8;
    if (division.threads_each > 1) return 1;
    // A job that ends at extinction touches little of a long record.
    constexpr double kMaxUntouchedBytes = 16 << 20;
    const double untouched =
        plan.schedule.stop_at_extinction ? std::min(record_bytes(plan), kMaxUntouchedBytes) : 0;
    const double each = job_bytes(plan, parameters, division) - untouched;
    const u64 min_cohorts = division.lattices == 1 ? 1 : kCohortsPerThread * division.lattices;
    return std::clamp<u64>(std::min(static_cast<u64>(kMaxBytes / each), job_count / min_cohorts), 1,
                           kMaxJobs);
  }

  void run_alike(std::span<const Job> jobs, const Hooks& hooks) {
    const Job& first = jobs.front();
    const Division division = divide(first.plan->geometry, jobs.size());
    const std::pair wanted(first.plan->geometry, division.threads_each);
    if (std::exchange(made_for_, wanted) != wanted) runners_.clear();
    while (std::ssize(runners_) < division.lattices)
      runners_.emplace_back(target_, CpuOptions{division.threads_each, target_.name,
                                                division.chunk_words, options_.method});
    const u32 max_jobs = cohort_size(*first.plan, *first.parameters, division, jobs.size());
    // Cohorts are formed among so many jobs at a time, so that the lists stay short.
    constexpr std::size_t kJobsAtOnce = 1 << 14;
    for (std::size_t done = 0; done < jobs.size(); done += kJobsAtOnce) {
      const Cohorts cohorts(jobs.subspan(done, std::min(kJobsAtOnce, jobs.size() - done)),
                            max_jobs);
      parallel_for(cohorts.size(), division.lattices,
                   [&](u64 index, int thread) { runners_[thread].run(cohorts[index], hooks); });
    }
  }

  CpuOptions options_;
  SimdTarget target_;
  CountRunner count_runner_;
  std::vector<CohortRunner> runners_;  ///< A runner for each thread, kept between runs.
  /// The runners' geometry, and the threads that share each lattice.
  std::pair<Geometry, int> made_for_;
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
