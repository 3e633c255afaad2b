// Batches of count lattices on the current device, from their jobs to their records.
#pragma once

#include "kernels/cuda/counts/replicate.cuh"
#include "kernels/cuda/cuda_backend.hpp"
#include "kernels/cuda/device_tables.cuh"

namespace epigrid::kernels::gpu {

/// The memory of one replicate.
struct CountShape {
  explicit CountShape(const Demand& demand);

  u64 stride;  ///< The length of a plane: the cells, in whole warps.
  u64 state_planes;
  u64 saved_planes;  ///< The planes of the state and then those that a policy keeps.
  u64 hit_planes;
  u64 incoming_planes;
  u64 arriving_planes;
  u64 scaling_rings;
  u64 programs;
  u64 summed_areas;  ///< The length of the tables for jumps that each step makes anew.
  u64 classes;
  u64 fields;
  u64 hazards;
  u64 moves;
  u64 census;
  u64 regions = 1;
  u64 region_rows;
  u64 record;
  u64 arrivals;  ///< The words of the planes of arrivals.

  static constexpr u64 kScratchPlanes = 3;

  u64 words() const {
    return stride * (saved_planes + hit_planes + incoming_planes + arriving_planes + scaling_rings +
                     kScratchPlanes) +
           programs + summed_areas;
  }
  u64 floats() const { return stride * (programs + classes + 2 * fields) + fields; }
  u64 numbers() const { return moves + 2 * (census + regions + region_rows); }
  u64 bytes() const {
    return sizeof(CountReplicate) + (words() + arrivals) * sizeof(u32) + floats() * sizeof(float) +
           hazards * sizeof(RuleHazard) + (numbers() + record) * sizeof(u64);
  }
};

/// A plan's CountPlan on the device.
class CountTables {
 public:
  explicit CountTables(const Plan& plan);

  static u64 bytes_needed(const Plan& plan);

  /// Points a view at the device's copies of the plan's tables.
  void point(CountView& view) const;
  std::span<const DeviceGrid> grids() const { return grids_; }
  const float* jump_weights() const { return raw(jump_weights_); }

 private:
  void put_landscape(const CountPlan& counts);

  std::vector<DeviceVector<u32>> grid_cells_;
  std::vector<DeviceGrid> grids_;
  DeviceVector<float> class_weights_;
  DeviceVector<float> jump_weights_;
  DeviceVector<u32> areas_;
  DeviceVector<float> totals_;
  DeviceVector<Dispersal> dispersal_;
  std::vector<DeviceVector<float>> map_values_;
  DeviceVector<MapView> maps_;
  DeviceVector<CellInstruction> code_;
  DeviceVector<RateProgram> programs_;
  DeviceVector<int> program_of_;
  DeviceVector<u32> action_areas_;
  DeviceVector<ZoneRun> runs_;
  DeviceVector<u32> first_run_;
  DeviceVector<u32> run_of_cell_;
};

class CountBatch {
 public:
  /// Allocates all that the batches need. Throws AllocationFailure.
  CountBatch(const Demand& demand, u32 capacity, const CudaDevice& device,
             const CudaOptions& options, const Hooks& hooks);

  /// Returns how many replicates keep a device busy.
  static u64 preferred_capacity(const Demand& demand, const CudaDevice& device,
                                const CudaOptions& options);

  /// Runs jobs, of which either all are resumed or none, until they end or pause or the run stops.
  void run(std::span<const Job> jobs);

 private:
  CountReplicate replicate_for(u64 index) const;
  /// Starts the jobs, and returns the step that the batch is at.
  u32 start();
  /// Waits for the device, and returns whether all replicates are over. Throws StepFailure.
  bool read_replicates();
  void show_snapshots(u32 step, bool all_are_over);
  JobState staged_state(Record& record) const;
  /// Copies so many of a replicate's planes from or to `staged_`, and waits for that.
  void copy_planes(u64 index, u64 planes, cudaMemcpyKind direction);
  /// Copies all records and arrivals from or to the host's arrays, and waits for that.
  void copy_records(cudaMemcpyKind direction);
  Record record_of(u64 index) const;
  void load(u64 index);
  void load_given_start(u64 index);
  void save_all();

  const Demand& demand_;
  const Plan& plan_;
  const CudaOptions& options_;
  const Hooks& hooks_;
  CountShape shape_;
  u64 max_blocks_;
  DeviceTables tables_;
  CountTables count_tables_;
  DeviceVector<CountReplicate> replicates_;
  DeviceVector<u32> words_;
  DeviceVector<u32> arrivals_;
  DeviceVector<float> floats_;
  DeviceVector<RuleHazard> hazards_;
  DeviceVector<u64> numbers_;
  DeviceVector<u64> records_;
  PinnedArray<CountReplicate> host_replicates_;
  PinnedArray<u64> host_records_;
  PinnedArray<u32> host_arrivals_;
  PinnedArray<u32> staged_;  ///< The saved planes of one replicate at a time.
  /// The stream is declared after the memory, so that it drains before the memory is freed.
  OwnedStream stream_ = make_stream();

  BatchView shared_;  ///< The addresses of `tables_`.
  std::span<const Job> jobs_;
  std::optional<CountLaunch> launch_;
  std::size_t snapshots_shown_ = 0;
};

}  // namespace epigrid::kernels::gpu
