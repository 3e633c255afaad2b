// One bit-sliced lattice, and the threads that share its chunks.
#pragma once

#include <vector>

#include "kernels/backend.hpp"
#include "kernels/cpu/chunk_kernels.hpp"
#include "kernels/cpu/sleep.hpp"

namespace epigrid::kernels {

class CpuLattice {
 public:
  CpuLattice(const Plan& plan, const SimdTarget& target, int threads, u32 chunk_words);

  static double memory_needed(const Plan& plan, int threads, u32 chunk_words);

  /// Makes a replicate's initial state.
  void start(u32 replicate);
  /// Counts the present state. The next `advance` works from these counts.
  const Census& take_census();
  /// Takes the step that follows `outcome.steps`, and adds it to the outcome. With
  /// `census_follows`, the next call must be `take_census`, most of whose work is then done on the
  /// way.
  void advance(Outcome& outcome, bool census_follows);
  /// Does what the policy asks for after `outcome.steps` steps, and adds the doses to the outcome.
  void apply(const Policy& policy, Outcome& outcome);

  /// For a replicate whose state is then written to `planes` and `lagged`.
  void resume(u32 replicate);
  const Planes& planes() const { return view_.now; }
  const Planes& lagged() const { return lagged_; }

 private:
  /// One thread's staging area and partial sums.
  struct alignas(64) Worker {
    Staging staging;
    Census census{};
    StepCounts step_counts{};
    DigitCounts digit_counts{};
    u64 infected = 0;
    std::vector<u64> infected_by_region{};
  };

  template <class Body>
  void for_runs(const Rectangle& area, const Body& body);
  template <class Body>
  void for_chunks(const Rectangle& area, const Body& body);
  void count_chunk(const LatticeView& view, u64 index, Worker& worker);
  void fill_rules(u32 step);
  u64 select(Selection selection);
  u64 mark_infected(u32* plane);
  std::vector<u64> count_by_region(const Policy& policy, const u32* infected);
  void make_ring(const Policy& policy, u32* infected);

  const Plan& plan_;
  ChunkKernels kernels_;
  Chunking chunking_;
  u64 reach_;  ///< A cell's neighbours are at most so many chunks away.
  Sleep sleep_;
  WordBuffer storage_;
  LatticeView view_;
  Planes ring_scratch_;
  Planes lagged_;
  std::vector<Worker> workers_;
  std::vector<std::uint8_t> counted_;  ///< By chunk: whether the workers hold its census already.
  std::vector<Hazard> hazards_;
  SieveRules rules_;
  Census census_;
  u32 replicate_ = 0;
};

}  // namespace epigrid::kernels
