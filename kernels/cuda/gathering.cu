#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system/cuda/execution_policy.h>

#include <numeric>

#include "kernels/core/early_stop.hpp"
#include "kernels/cuda/gathering.cuh"

namespace epigrid::kernels::gpu {

/// Completes a record, and copies out the little that the host still wants of it.
struct FinishRecord {
  BatchView batch;
  u64 last_row_length;
  u64* kept;

  EPIGRID_DEVICE void operator()(u32 index) const {
    const RecordView record = batch.record_of(index);
    fill_after_early_stop(*batch.model, batch.schedule, batch.actions_of(batch.jobs[index]),
                          batch.outcomes[index], record);
    const u32 tallies = batch.tally_shape.length();
    u64* const own = kept + index * (last_row_length + tallies);
    copy_numbers(record.flows - last_row_length, last_row_length, own);
    copy_numbers(record.tallies.numbers, tallies, own + last_row_length);
  }
};

/// The columns of all ensembles, each cut into slices of replicates. A thread has one slice, and a
/// warp reads neighbouring numbers of each record. Summaries and bins start as zeros, so until
/// FinishSummary a summary holds the complement of its least value.
struct ColumnSlices {
  BatchView batch;
  const u32* starts;
  ColumnSummary* summaries;
  u32 summary_count;
  u32 slices;

  /// Calls `take(value)` for the slice of thread `index`.
  template <class Take>
  EPIGRID_DEVICE void for_values(u32 index, const Take& take) const {
    const auto columns = static_cast<u32>(batch.record_length - batch.tally_shape.length());
    const u32 column = index % summary_count % columns;
    const u32 ensemble = index % summary_count / columns;
    // Flows are recorded as totals so far.
    const u32 row = batch.tally_shape.flow_columns();
    const bool is_total = column >= batch.series_length + row;
    EPIGRID_NO_UNROLL
    for (u32 i = starts[ensemble] + index / summary_count; i < starts[ensemble + 1]; i += slices) {
      const u64* const value =
          batch.records + batch.jobs[i].job_in_slot * batch.record_length + column;
      take(*value - (is_total ? *(value - row) : 0));
    }
  }
};

struct SumSlice {
  ColumnSlices all;

  EPIGRID_DEVICE void operator()(u32 index) const {
    ColumnSummary own;
    all.for_values(index, [&](u64 value) { own.add(value); });
    ColumnSummary& total = all.summaries[index % all.summary_count];
    atomic_add(total.sum, own.sum);
    const unsigned long long low = own.sum_of_squares[0];
    const bool carries = atomicAdd(for_atomics(total.sum_of_squares[0]), low) > ~low;
    atomic_add(total.sum_of_squares[1], own.sum_of_squares[1] + (carries ? 1 : 0));
    atomicMax(for_atomics(total.min_value), ~static_cast<unsigned long long>(own.min_value));
    atomicMax(for_atomics(total.max_value), static_cast<unsigned long long>(own.max_value));
  }
};

struct BinSlice {
  ColumnSlices all;
  ColumnSummary::Bin* bins;

  /// Atomics take 32 bits, which are two bins. No bin overflows into the other.
  EPIGRID_DEVICE static void add_to_pair(ColumnSummary::Bin* pair, u32 first, u32 second) {
    if ((first | second) != 0) atomicAdd(reinterpret_cast<Half*>(pair), first | second << 16U);
  }

  EPIGRID_DEVICE void operator()(u32 index) const {
    ColumnSummary& total = all.summaries[index % all.summary_count];
    ColumnSummary::Bin* const own = bins + u64{index % all.summary_count} * ColumnSummary::kBins;
    const u64 min_value = ~total.min_value;
    const u64 max_value = total.max_value;
    const u32 shift = ColumnSummary::shift_for(min_value, max_value);
    u32 ties_at_min = 0;
    u32 ties_at_max = 0;
    all.for_values(index, [&](u64 value) {
      ties_at_min += value == min_value ? 1 : 0;
      ties_at_max += value == max_value ? 1 : 0;
      const auto bin = static_cast<u32>((value >> shift) - (min_value >> shift));
      add_to_pair(own + (bin & ~1U), ~bin & 1U, bin & 1U);
    });
    add_to_pair(&total.ties_at_min, ties_at_min, ties_at_max);
  }
};

struct FinishSummary {
  ColumnSummary* summaries;

  EPIGRID_DEVICE void operator()(u32 index) const {
    ColumnSummary& summary = summaries[index];
    summary.min_value = ~summary.min_value;
    summary.shift = ColumnSummary::shift_for(summary.min_value, summary.max_value);
  }
};

std::vector<u32> order_by_policy(std::span<const Job> jobs) {
  std::vector<u32> order(jobs.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {},
                           [&](u32 i) { return std::pair(jobs[i].policy, jobs[i].point); });
  return order;
}

u64 Gathering::bytes_for_job(const BatchView& shape) {
  constexpr u64 kForColumn =
      sizeof(ColumnSummary) + ColumnSummary::kBins * sizeof(ColumnSummary::Bin);
  return divide_up(shape.record_length * kForColumn, Hooks::kMinWorthGathering);
}

bool Gathering::take_up(std::span<const Job> jobs, std::span<const u32> order, const Hooks& hooks) {
  order_.assign(order.begin(), order.end());
  starts_.clear();
  for (u32 i = 0; i < order.size(); ++i) {
    const Job& job = jobs[order[i]];
    if (i == 0 || job.policy != jobs[order[i - 1]].policy || job.point != jobs[order[i - 1]].point)
      starts_.push_back(i);
  }
  starts_.push_back(order.size());
  return std::ranges::adjacent_find(starts_, [&](u32 start, u32 end) {
           return end - start < hooks.min_gathered;
         }) == starts_.end();
}

void Gathering::enqueue(const Launch& launch) {
  const BatchView& batch = launch.batch;
  const ModelTables& model = launch.plan.model;
  columns_ = batch.record_length - batch.tally_shape.length();
  last_row_length_ = model.has_groups() ? model.group_count * model.inhabited_compartments() : 0;
  kept_length_ = last_row_length_ + batch.tally_shape.length();
  const u64 summaries = ensemble_count() * columns_;
  device_starts_.reserve(starts_.size());
  kept_.reserve(kept_length_ * launch.replicates);
  summaries_.reserve(summaries);
  bins_.reserve(summaries * ColumnSummary::kBins);

  std::ranges::copy(starts_, device_starts_.host->data());
  device_starts_.copy(starts_.size(), cudaMemcpyHostToDevice, launch.stream);
  const auto on_stream = thrust::cuda::par_nosync.on(launch.stream);
  const thrust::counting_iterator<u32> from_zero(0);
  thrust::for_each_n(on_stream, from_zero, launch.replicates,
                     FinishRecord{batch, last_row_length_, raw(kept_.device)});
  EPIGRID_CHECK(cudaMemsetAsync, raw(summaries_.device), 0, summaries * sizeof(ColumnSummary),
                launch.stream);
  EPIGRID_CHECK(cudaMemsetAsync, raw(bins_.device), 0,
                summaries * ColumnSummary::kBins * sizeof(ColumnSummary::Bin), launch.stream);
  // A short series has too few columns to fill a device, so their replicates are shared out too.
  constexpr u64 kThreadsWanted = 1 << 17;
  constexpr u64 kMinInSlice = 16;
  const auto slices =
      static_cast<u32>(std::min(divide_up(kThreadsWanted, summaries),
                                divide_up(launch.replicates, ensemble_count() * kMinInSlice)));
  const ColumnSlices all{batch, raw(device_starts_.device), raw(summaries_.device),
                         static_cast<u32>(summaries), slices};
  thrust::for_each_n(on_stream, from_zero, all.summary_count * slices, SumSlice{all});
  thrust::for_each_n(on_stream, from_zero, all.summary_count * slices,
                     BinSlice{all, raw(bins_.device)});
  thrust::for_each_n(on_stream, from_zero, all.summary_count, FinishSummary{all.summaries});
  kept_.copy(kept_length_ * launch.replicates, cudaMemcpyDeviceToHost, launch.stream);
  summaries_.copy(summaries, cudaMemcpyDeviceToHost, launch.stream);
  bins_.copy(summaries * ColumnSummary::kBins, cudaMemcpyDeviceToHost, launch.stream);
}

std::span<const u32> Gathering::members(std::size_t ensemble) const {
  return std::span(order_).subspan(starts_[ensemble], starts_[ensemble + 1] - starts_[ensemble]);
}

void Gathering::fill(u32 index, Record& record) const {
  const u64* const own = kept_.host->data() + index * kept_length_;
  record.series.assign(own, own + last_row_length_);
  record.tallies.assign(own + last_row_length_, own + kept_length_);
}

GatheredJobs Gathering::gathered(std::size_t ensemble, std::span<const Record> records) const {
  return {records,
          {summaries_.host->data() + ensemble * columns_, columns_},
          bins_.host->data() + ensemble * columns_ * ColumnSummary::kBins};
}

}  // namespace epigrid::kernels::gpu
