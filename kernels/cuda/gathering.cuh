// A batch's series and flows, summed up on the device for a study that wants only their statistics.
#pragma once

#include "kernels/cuda/launches.cuh"
#include "kernels/cuda/mirrored_array.cuh"

namespace epigrid::kernels::gpu {

/// Returns the indices of a batch's jobs, by policy and then by point.
std::vector<u32> order_by_policy(std::span<const Job> jobs);

class Gathering {
 public:
  /// Returns the bytes of device or host memory that gathering may take for each job of a batch.
  static u64 bytes_for_job(const BatchView& shape);

  /// Finds the batch's ensembles, and returns whether all are large enough for the hooks. `order`
  /// is that of `order_by_policy`. The last batch's results must have been handed over.
  bool take_up(std::span<const Job> jobs, std::span<const u32> order, const Hooks& hooks);
  /// Enqueues the summaries of a batch that is over. Nothing waits for the device, unless more
  /// memory is needed than before.
  void enqueue(const Launch& launch);

  // The functions from here on require that the enqueued work is done.
  std::size_t ensemble_count() const { return starts_.size() - 1; }
  /// Returns the indices in the batch of an ensemble's jobs.
  std::span<const u32> members(std::size_t ensemble) const;
  /// Gives a record what the device has kept of the job at that index.
  void fill(u32 index, Record& record) const;
  GatheredJobs gathered(std::size_t ensemble, std::span<const Record> records) const;

 private:
  std::vector<u32> order_;
  std::vector<u32> starts_;  ///< The start of each ensemble in `order_`, and then its length.
  u64 columns_ = 0;
  u64 last_row_length_ = 0;  ///< The length of the last row of counts by group.
  /// The length of what is kept of a job: the last counts by group, and the tallies.
  u64 kept_length_ = 0;
  MirroredArray<u32> device_starts_;
  MirroredArray<u64> kept_;
  MirroredArray<ColumnSummary> summaries_;
  MirroredArray<ColumnSummary::Bin> bins_;
};

}  // namespace epigrid::kernels::gpu
