// Jobs that have one seed and one replicate number draw the same uniforms, whatever their policies
// and rates. A cohort is a few of them that one thread steps in turn, so that each draw is made
// once.
#pragma once

#include <memory>
#include <optional>

#include "kernels/cpu/cpu_lattice.hpp"

namespace epigrid::kernels {

struct Cohort {
  std::span<const Job> all;
  std::span<const u32> members;  ///< The members' indices in `all`.
};

/// Jobs in cohorts, which are in the order of their first jobs, so that a sweep's points still
/// finish roughly in theirs.
class Cohorts {
 public:
  Cohorts(std::span<const Job> jobs, u32 max_in_one);

  std::size_t size() const { return runs_.size(); }
  Cohort operator[](std::size_t index) const {
    return {jobs_, std::span(order_).subspan(runs_[index].first, runs_[index].second)};
  }

 private:
  std::span<const Job> jobs_;
  std::vector<u32> order_;                 ///< The jobs' indices, by seed and replicate.
  std::vector<std::pair<u32, u32>> runs_;  ///< Each cohort's start and length in `order_`.
};

/// One thread's lattices, which all have one geometry.
class CohortRunner {
 public:
  /// `options` has the threads that share each lattice, and a chunk size that is not 0.
  CohortRunner(SimdTarget target, CpuOptions options)
      : target_(std::move(target)), options_(std::move(options)) {}

  void run(Cohort cohort, const Hooks& hooks);
  /// Calls `CpuLattice::forget_plan` on every lattice.
  void forget_plans();

 private:
  CpuLattice& lattice_for(const Job& job, std::size_t index);

  SimdTarget target_;
  CpuOptions options_;
  std::vector<std::unique_ptr<CpuLattice>> lattices_;
  std::optional<SharedDraws> shared_;
};

}  // namespace epigrid::kernels
