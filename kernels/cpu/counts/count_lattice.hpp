// One count lattice on the CPU, and the threads that share its tiles.
#pragma once

#include "kernels/backend.hpp"
#include "kernels/counts/transfer.hpp"
#include "kernels/cpu/chunks.hpp"
#include "kernels/cpu/counts/tile_kernels.hpp"
#include "kernels/parallel.hpp"
#include "kernels/sequence.hpp"

namespace epigrid::kernels {

class CountLattice {
 public:
  /// Makes a lattice with room for any policy of the job's parameter set. Threads take `run_cells`
  /// cells at a time.
  CountLattice(const Job& job, const TileKernels& kernels, int threads, u32 run_cells);

  static double memory_needed(const Plan& plan, const ParameterSet& parameters);

  /// Returns whether the lattice can run a job that has the same geometry.
  bool suits(const Job& job) const { return Shape(*job.plan, *job.parameters) == shape_; }

  // What running_job.hpp needs.
  void begin(const Job& job, Record& record);
  Record& kept_record() { return kept_record_; }
  void make_initial_state();
  void start_from(const GivenStart& start);
  void prepare_to_resume(const Job& /*job*/) {}
  void resume();
  void store_arrivals();
  void complete_record();
  bool over() const { return over_; }
  const Planes& planes() const { return pass_.view.counts; }
  const Planes& extra() const { return kept_; }

  // The operations of counts/initial_state.hpp.
  void copy_heads();
  bool has_initial_cells(int compartment) const {
    return parameters_->initial_counts[compartment] != 0;
  }
  void place_at_random(const Transfer& transfer);
  void place_cases(const Transfer& transfer, std::size_t index);
  void place_patch(const Transfer& transfer, const Patch& patch);
  void count_everyone();

  // The operations of sequence.hpp.
  void note_arrivals();
  void advance();
  u32 action_count() const { return actions_.size; }
  Due due(u32 action) const { return due_at(actions_[action], step(), model()); }
  void mark_targets(u32 index);
  bool pulse_is_empty() const { return doses_ == 0 && !fills_queue_; }
  void dilate_ring(u32 index, u32 passes);
  void recall_pulses(u32 index);
  void count_regions(u32 index);
  void allot_doses(u32 index);
  void select_and_move();
  /// Takes the counts by zone, if they are due. The step has kept the census itself up to date.
  void take_census() {
    if (plan_->zone_row_at(step()) != 0) count_zones(plan_->zone_row_at(step()));
  }
  void end_step();

 private:
  /// The sizes of a lattice's memory, in planes where they are not said to be anything else.
  struct Shape {
    Shape(const Plan& plan, const ParameterSet& parameters);

    int states;
    int hits;
    int arrivals;
    int kept;
    int arriving;  ///< The planes of `CountView::arriving`.
    int scaling_rings;
    int incoming;  ///< The planes of walkers, or the one of the exchanges that were drawn.
    int programs;
    int classes;
    int fields;
    int move_slots;
    int groups;
    bool has_ring;
    bool pooled;
    u64 summed_areas;  ///< The length of the tables for jumps that each step makes anew.

    int integer_planes() const {
      return states + hits + arrivals + kept + arriving + scaling_rings + incoming;
    }
    int float_planes() const { return programs + classes + (pooled ? 1 : 2) * fields; }
    bool operator==(const Shape&) const = default;
  };

  struct alignas(64) Worker {
    WordBuffer sums;
    std::vector<u64> moves;
    std::vector<u64> census;  ///< A part of a census, or of those that a pulse has moved.
    std::vector<u32> row;
    std::vector<u64> prefix_sums{};
  };

  const ModelTables& model() const { return plan_->model; }
  const Geometry& geometry() const { return pass_.view.geometry; }
  u32 step() const { return record_->outcome.steps; }
  template <class Body>
  void for_runs(const Body& body);
  /// Calls `body(y, worker)` for each row.
  template <class Body>
  void for_rows(const Body& body);
  /// Returns whether the programs' columns or maps differ from those of the step before.
  bool has_new_rates() const;
  void count_zones(u32 row);
  void refresh();
  void fill_hazards();
  void sum_areas();
  void find_barred_ways();
  void walk();
  void exchange(const double* rates);
  void wrap_margins(const FloatPlanes& planes, int count) const;
  /// Adds up the workers' parts of a census in the first worker's.
  u64* collect_census();

  /// Sums a row's counts in some groups and states, and returns false if all are known to be 0.
  bool count_row(u32 y, u32 groups, u32 states, u32* sums) const;
  /// Returns the targets in a row as an action's pulse sees them, or null for none.
  const u32* targets_in_row(u32 index, u32 y, Worker& worker) const;
  /// Paints the cells around the targets. `half_widths` has the reach to either side in each row,
  /// from the target's own outwards.
  void paint_ring(u32 index, std::span<const int> half_widths, std::uint8_t value);
  /// Marks the cells in which each action that scales in a ring does so in the coming step.
  void mark_scaling_rings();
  u32* queue_of(u32 index) const { return kept_.plane(actions_.queue_plane(index)); }
  bool eligible_in_row(const Transfer& transfer, const Action& action, u32 y, Worker& worker) const;
  /// Calls `body(segment)` for each part of a row that lies in one of an action's regions.
  template <class Body>
  void for_segments(const Action& action, u32 y, const Body& body) const;
  /// Shares a region's doses among its segments, and returns how many find someone.
  u64 split_region(const Transfer& transfer, const Action& action, u32 region);
  /// Transfers `by_region_` individuals in each of an action's regions, and returns how many were
  /// chosen.
  u64 transfer_by_region(const Transfer& transfer, const Action& regions);
  void transfer_in_row(const Transfer& transfer, const Action& regions, u32 y, Worker& worker);

  Shape shape_;
  TileKernels kernels_;
  u32 tiles_;
  u32 run_tiles_;
  WordBuffer integers_;
  hwy::AlignedFreeUniquePtr<float[]> floats_;  // NOLINT(*-c-arrays): Highway's allocation type.
  TilePass pass_;
  Planes kept_;
  std::vector<u32> columns_;
  std::vector<TileFlags> flags_;
  std::vector<std::uint8_t> exposed_;
  std::vector<std::uint8_t> hit_;
  std::vector<RuleHazard> hazards_;
  std::vector<float> jump_hazards_;
  std::vector<u32> max_cell_rates_;
  Dispersal dispersal_;
  std::vector<u32> summed_areas_;
  std::vector<u32> barred_;  ///< The memory of `TilePass::barred`.
  std::optional<TileZones> tile_zones_;
  Snapshot walls_;  ///< The walls from which `barred_` was made.
  u64 failure_ = 0;
  std::vector<u64> census_;
  std::vector<Worker> workers_;
  std::vector<std::uint8_t> ring_;          ///< Whether each cell is in the ring.
  std::vector<std::uint8_t> rows_in_ring_;  ///< Whether any cell of each row may be in the ring.

  // The members from here on belong to the job under way.
  const Plan* plan_ = nullptr;
  const ParameterSet* parameters_ = nullptr;
  Record kept_record_;
  Record* record_ = nullptr;
  RecordView written_;
  Actions actions_;
  bool over_ = false;
  bool is_fresh_ = false;  ///< Whether the heads and the programs have been worked out at all.
  u32 action_ = kNever;    ///< The action of the pulse under way, or kNever for a placement.
  u64 doses_ = 0;
  bool fills_queue_ = false;
  bool scales_rings_ = false;
  u32 turn_ = 0;
  std::vector<u64> by_region_;
  /// For each segment of a row, the eligible individuals, and then those chosen.
  std::vector<u64> by_row_;
};

template <class Body>
void CountLattice::for_runs(const Body& body) {
  parallel_for(divide_up(tiles_, run_tiles_), static_cast<int>(workers_.size()),
               [&](u64 run, int thread) {
                 const auto first = static_cast<u32>(run * run_tiles_);
                 body(first, std::min(first + run_tiles_, tiles_), workers_[thread]);
               });
}

template <class Body>
void CountLattice::for_rows(const Body& body) {
  const u64 rows = divide_up(u64{run_tiles_} << kernels_.tile_bits, geometry().width);
  parallel_for(divide_up(geometry().height, rows), static_cast<int>(workers_.size()),
               [&](u64 run, int thread) {
                 for (u64 y = run * rows; y < std::min<u64>((run + 1) * rows, geometry().height);
                      ++y)
                   body(static_cast<u32>(y), workers_[thread]);
               });
}

}  // namespace epigrid::kernels
