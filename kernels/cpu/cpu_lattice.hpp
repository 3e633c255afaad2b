// One bit-sliced lattice, and the threads that share its chunks.
#pragma once

#include <vector>

#include "kernels/backend.hpp"
#include "kernels/cpu/chunk_kernels.hpp"
#include "kernels/cpu/sleep.hpp"
#include "kernels/sequence.hpp"

namespace epigrid::kernels {

class CpuLattice {
 public:
  /// With room for any policy of the job's parameter set.
  CpuLattice(const Job& job, const SimdTarget& target, int threads, u32 chunk_words);

  static double memory_needed(const Plan& plan, const ParameterSet& parameters, int threads,
                              u32 chunk_words);

  /// Whether it can take up a job that has its geometry.
  bool suits(const Job& job) const;
  /// The last job's plan may be gone, and another at its address.
  void forget_plan() { plan_ = nullptr; }
  /// Takes up a job, whose progress goes to `record`. Its state is then made, or else loaded into
  /// `planes` and `lagged`.
  void begin(const Job& job, Record& record);
  bool over() const { return over_; }

  // The operations of sequence.hpp.
  void copy_map();
  bool places(int compartment) const { return parameters_->initial_counts[compartment] != 0; }
  void begin_placement(int compartment);
  void apply_patches();
  /// Works from the last census. If no pulse is due, it does most of the next one on the way.
  void advance(const Due& due);
  void mark_infected();
  bool pulse_is_empty() const { return doses_ == 0; }
  void widen_ring(u32 pass);
  void count_regions();
  void allot_doses();
  void select_and_move();
  void take_census();
  void end_step();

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
  u64 mark_infected_in(u32* plane);
  u32* infected_aimed_at() const;
  Stream stream(Purpose purpose) const {
    return {plan_->seed, record_->job.replicate, record_->outcome.steps, purpose};
  }

  Geometry geometry_;
  ModelTables model_;
  u32 lagged_planes_;
  u32 ring_planes_;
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

  // Of the job under way.
  const Plan* plan_ = nullptr;
  const ParameterSet* parameters_ = nullptr;
  Record* record_ = nullptr;
  const Policy* policy_ = nullptr;
  bool over_ = false;
  u64 doses_ = 0;  ///< Of the pulse under way.
  std::vector<u64> by_region_;
  std::vector<Selection> selections_;  ///< That have been begun.
};

}  // namespace epigrid::kernels
