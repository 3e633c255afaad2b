// One bit-sliced lattice, and the threads that share its chunks.
#pragma once

#include <utility>
#include <vector>

#include "kernels/backend.hpp"
#include "kernels/cpu/active_chunks.hpp"
#include "kernels/cpu/chunk_kernels.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/parallel.hpp"
#include "kernels/sequence.hpp"

namespace epigrid::kernels {

class CpuLattice {
 public:
  /// Makes a lattice with room for any policy of the job's parameter set.
  CpuLattice(const Job& job, const SimdTarget& target, const CpuOptions& options);

  static double memory_needed(const Plan& plan, const ParameterSet& parameters, int threads,
                              u32 chunk_words);

  /// Returns whether the lattice can run a job that has the same geometry.
  bool suits(const Job& job) const;
  /// Forgets the last job's plan, which may be gone, with another at its address.
  void forget_plan() { plan_ = nullptr; }
  /// Starts a job, whose progress goes to `record`. The state is then made, or else loaded into
  /// `planes` and `extra`. `shared` may be null.
  void begin(const Job& job, Record& record, SharedDraws* shared);
  /// Returns a record that outlives each job, since a particle's few steps take no longer than to
  /// allocate one.
  Record& kept_record() { return kept_record_; }
  void make_initial_state();
  void start_from(const GivenStart& start);
  /// Places the groups, which are no part of a saved state unless they move.
  void prepare_to_resume(const Job& job);
  /// Reads the job's progress from the record, which has been loaded.
  void resume() { load_record(); }
  /// Copies the arrivals, which the lattice keeps while the job runs, to the record.
  void store_arrivals();
  void complete_record();
  bool over() const { return over_; }

  // The operations of sequence.hpp.
  void copy_map();
  bool has_initial_cells(int compartment) const {
    return parameters_->initial_counts[compartment] != 0;
  }
  void begin_placement(int compartment);
  void begin_group(int group);
  void label_group(int group);
  void apply_patches();
  void note_arrivals();
  /// Takes a step from the last census. If no pulse is due, most of the next census is taken on the
  /// way.
  void advance() {
    if (record_->outcome.steps < next_event_step_) {
      census_is_current_ = true;
    } else {
      take_step();
    }
    ++record_->outcome.steps;
  }
  u32 action_count() const { return actions_.size; }
  Due due(u32 action) const { return due_at(actions_[action], record_->outcome.steps, model_); }
  void mark_targets(u32 index);
  bool pulse_is_empty() const { return doses_ == 0 && !fills_queue_; }
  void dilate_ring(u32 index, u32 passes);
  void recall_pulses(u32 index);
  void count_regions(u32 index);
  void allot_doses(u32 index);
  void select_and_move();
  void take_census() {
    if (!std::exchange(census_is_current_, false)) count_all();
  }
  void end_step();

  const Planes& planes() const { return view_.now; }
  const Planes& extra() const { return plan_->moving_label_planes() != 0 ? view_.labels : kept_; }

 private:
  /// One thread's staging area and partial sums.
  struct alignas(64) Worker {
    Staging staging;
    WordBuffer lists;  ///< The scratch planes of `select_listed`.
    ContactCounts contacts;
    std::vector<u64> moves_taken;  ///< See `SparseWorker::moves_taken`.
    LeadingZeros zeros{kSparseBatchWords};
    Census census{};
    StepCounts step_counts{};
    SelectionCounts selection_counts{};
    u64 marked = 0;
    std::vector<u64> targets_by_region{};
    std::vector<u64> group_census{};
    /// Zeros, the cells of a band that exchange across and down, and the scratch of
    /// `exchange_across`.
    std::optional<WordBuffer> exchange_scratch{};
    u64 exchange_stride = 0;
    std::vector<u64> wrapping_rows{};  ///< The rows with an exchange across the periodic edge.
  };

  /// Adds `part` to `total` and clears it for its next use.
  template <class Totals, class Counts>
  static void collect(Totals& total, Counts& part, std::size_t size) {
    for (std::size_t i = 0; i < size; ++i) total[i] += std::exchange(part[i], 0);
  }
  template <class Body>
  void for_runs(const Rectangle& area, const Body& body);
  template <class Body>
  void for_chunks(const Rectangle& area, const Body& body);
  void count_chunk(const LatticeView& view, u64 index, Worker& worker);
  void load_record();
  void count_all();
  /// Lists the rules whose hazards can change from step to step in this job.
  void list_varying_rules();
  void fill_hazards();
  /// Returns the first step after this one at which the hazards of a lattice that has no contact
  /// cell may differ from this step's.
  u32 next_change_of_rates() const;
  u32 contacts() const { return model_.contact_sets[model_.any_contact].members; }
  /// Brings the hazards up to date, and returns whether the step can be one of skip_ahead-inl.hpp.
  bool prepare_step();
  /// Returns how much more a move by contact costs in the sparse step than in the dense one, in
  /// spontaneous moves of the sparse step. It is negative where the dense step is the slower.
  double extra_cost_of_contact_move() const;
  bool sparse_step_is_quicker() const;
  /// Brings the rules of the quicker kind of step up to date, and returns whether it is the sparse
  /// one.
  bool choose_sparse_step();
  /// Brings the census, the infections and the flows up to date with a sparse step's moves.
  void count_moves();
  /// Forgets the kept neighbour counts in the sets that a move among these compartments changes.
  void forget_contacts(u32 compartments = kAllBits);
  void take_step();
  void skip_ahead();
  void forget_events() { events_.end_step = next_event_step_ = 0; }
  void step_all_chunks();
  void draw_jumps();
  void find_open_pairs();
  void list_moving_planes();
  /// Takes the sweeps within a band of rows, which starts at an even one.
  void exchange_in_rows(u32 first, u32 rows, u32 threshold, Worker& worker);
  void exchange();
  void note_arrivals_in(const LatticeView& view, u64 chunk, u32 step);
  u64 mark(u32 compartments, u32* plane);
  u32* lagged_plane(u32 index, u32 kept_at) const;
  u32* targets_of(u32 index) const;
  /// Returns the stride of the scratch planes of `select_listed`, which takes areas of up to a few
  /// chunks.
  static u64 list_stride(const Geometry& geometry, u32 chunk_words) {
    return (divide_up(std::min(geometry.words(), u64{4} * chunk_words), kMaxLanes) + 1) * kMaxLanes;
  }
  void select_in_small_areas();
  u64 select_in_rounds(Selection& selection);
  void count_doses(const Selection& selection, u64 moved);
  Stream stream(Purpose purpose) const {
    return {plan_->seed, record_->job.replicate, record_->outcome.steps, purpose};
  }

  ModelTables planned_model_;
  ModelTables model_;  ///< The planned model, less what its steps do not need.
  SpontaneousChances spontaneous_chances_;
  Geometry geometry_;
  u32 kept_planes_;
  u32 ring_planes_;
  int arrival_planes_;
  bool exchanges_;
  ChunkKernels kernels_;
  Chunking chunking_;
  u64 reach_;  ///< The distance in chunks within which a cell's neighbours lie.
  ActiveChunks active_chunks_;
  WordBuffer storage_;
  LatticeView view_;
  Planes ring_scratch_;
  Planes kept_;
  Planes arrivals_;
  Planes hits_;
  /// The cells that can exchange across and down, and those in the last row of each band
  /// that exchange down in this step.
  Planes exchange_planes_;
  /// A flag for each chunk that a jump has hit, or empty without jumps.
  std::vector<std::uint8_t> chunks_hit_;
  std::vector<const u32*> read_later_;  ///< The planes of `ChunkStep::read_later`.
  /// The step that each chunk's arrival clocks show. The clocks of an inactive chunk stand still.
  std::vector<u32> clock_steps_;
  std::vector<Worker> workers_;
  std::vector<std::uint8_t> counted_;  ///< Whether the workers already hold each chunk's census.
  std::vector<Hazard> hazards_;
  StepMethod method_;
  SieveRules rules_;
  SparseRules sparse_rules_;
  Census census_;
  std::vector<u64> group_census_;
  LowDraws own_low_draws_;  ///< The low draws of a job that is in no cohort.
  SkipAheadEvents events_;
  Record kept_record_;

  // The members from here on belong to the job under way.
  const Plan* plan_ = nullptr;
  const ParameterSet* parameters_ = nullptr;
  Record* record_ = nullptr;
  RecordView written_;
  Actions actions_;
  SharedDraws* shared_ = nullptr;
  bool over_ = false;
  bool census_is_current_ = false;  ///< Whether the step has kept the census up to date.
  bool has_hazards_ = false;        ///< Whether `hazards_` has those of the rules that do not vary.
  u32 scaled_flows_ = 0;            ///< A bit for each named flow that an action scales.
  std::vector<int> varying_rules_;
  /// A bit for each compartment whose hazards have changed since `sparse_rules_` took them.
  u32 changed_compartments_ = 0;
  /// The step before which the hazards and `rules_` hold, if there is still no contact cell.
  u32 rules_hold_until_ = 0;
  u32 skipping_since_ = 0;
  u32 next_event_step_ = 0;   ///< The first step at which a cell may move.
  u64 doses_ = 0;             ///< The doses of the pulse under way.
  bool fills_queue_ = false;  ///< Whether that pulse's ring joins a queue, even if it has no doses.
  u32 turn_ = 0;              ///< The turn of the next pulse: see `in_turn`.
  /// The planes that move with an individual: its state, its group and the offers that it has had.
  std::vector<u32*> moving_planes_;
  std::vector<u64> by_region_;
  std::vector<Selection> selections_;  ///< The selections that have been begun.
  std::vector<u64> moved_;             ///< The cells that each of `selections_` has moved.
  /// The index of the first selection in each row of regions, and then the number of selections.
  std::vector<std::size_t> bands_;
};

/// Calls `body(first, end, worker)` for runs of chunks that together hold the rows of `area`.
template <class Body>
void CpuLattice::for_runs(const Rectangle& area, const Body& body) {
  constexpr u64 kRunsPerThread = 4;
  if (chunking_.count() == 1) return body(0, 1, workers_[0]);
  const u64 pitch = geometry_.pitch();
  const u64 first = chunking_.index_of(area.y * pitch);
  const u64 count = chunking_.index_of((u64{area.y} + area.height) * pitch - 1) + 1 - first;
  const u64 runs = workers_.size() == 1 ? 1 : std::min(count, kRunsPerThread * workers_.size());
  // Runs get shorter towards the end, so that threads of unequal speed finish together.
  const auto start_of = [&](u64 run) {
    return first + run + (count - runs) * run * (2 * runs - run) / (runs * runs);
  };
  parallel_for(runs, static_cast<int>(workers_.size()), [&](u64 run, int thread) {
    body(start_of(run), start_of(run + 1), workers_[thread]);
  });
}

template <class Body>
void CpuLattice::for_chunks(const Rectangle& area, const Body& body) {
  for_runs(area, [&](u64 first, u64 end, Worker& worker) {
    for (u64 i = first; i < end; ++i) body(chunking_.at(i), worker);
  });
}

}  // namespace epigrid::kernels
