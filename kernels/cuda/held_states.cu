#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system/cuda/execution_policy.h>

#include <cstring>

#include "kernels/cuda/held_states.cuh"
#include "kernels/parallel.hpp"

namespace epigrid::kernels::gpu {

/// The lengths in words of a slot's parts, in their order. The parts of the record that are 64-bit
/// numbers come first.
struct SlotLayout {
  static constexpr u32 kOutcome = sizeof(Outcome) / sizeof(u32);

  u64 tallies;
  u64 row;  ///< One row of flows.
  u64 rows;
  u64 lattice;
  u64 arrivals;
  u64 extra;  ///< The last part, of which a job may need only the start.

  static SlotLayout of(const Plan& plan, u64 kept_rows, u64 extra_planes) {
    const TallyShape shape = plan.tally_shape();
    const u64 words = plan.geometry.words();
    return {u64{2} * shape.length(),        u64{2} * shape.flow_columns(), kept_rows,
            words * plan.model.plane_count, words * plan.arrival_planes(), words * extra_planes};
  }
  static SlotLayout of(const Launch& launch, u64 kept_rows) {
    return of(launch.plan, kept_rows, launch.plan.moving_label_planes() + launch.batch.kept_planes);
  }

  u64 words() const { return kOutcome + tallies + row * rows + lattice + arrivals + extra; }
};

/// Copies one word of one replicate's state.
struct CopySlotWord {
  BatchView batch;
  SlotLayout layout;
  u32 words_each;
  u32* slots;
  u64 slot_words;
  const u32* particles;
  const u32* kept_rows;
  u32 step;
  bool to_slots;

  EPIGRID_DEVICE Half* in_batch(u64 replicate, u64 word) const {
    Outcome* const outcome =
        to_slots ? &batch.states[replicate].outcome : &batch.outcomes[replicate];
    if (word < SlotLayout::kOutcome) return reinterpret_cast<Half*>(outcome) + word;
    const RecordView record = batch.record_of(replicate);
    if ((word -= SlotLayout::kOutcome) < layout.tallies)
      return halves_of(*record.tallies.numbers) + word;
    if ((word -= layout.tallies) < layout.row * layout.rows)
      return halves_of(*record.flows) + kept_rows[word / layout.row] * layout.row +
             word % layout.row;
    if ((word -= layout.row * layout.rows) < layout.lattice)
      return batch.lattices + (2 * replicate + step % 2) * batch.state_words + word;
    if ((word -= layout.lattice) < layout.arrivals)
      return batch.arrivals + replicate * batch.arrival_words + word;
    return batch.policy_planes + replicate * batch.policy_words + (word - layout.arrivals);
  }

  EPIGRID_DEVICE void operator()(u32 index) const {
    Half* const own = in_batch(index / words_each, index % words_each);
    u32* const held = slots + particles[index / words_each] * slot_words + index % words_each;
    *(to_slots ? held : own) = *(to_slots ? own : held);
  }
};

/// Where the numbers of one recorded time lie in a record: the counts, those by group, and the
/// flows.
struct RecordedRow {
  u32 records;
  u32 counts;
  u32 by_group;
  u32 flows;

  static RecordedRow of(const Plan& plan) {
    const u32 records = plan.schedule.record_count();
    const auto counts = static_cast<u32>(plan.model.inhabited_compartments());
    return {records, counts, static_cast<u32>(plan.series_length() / records) - counts,
            plan.tally_shape().flow_columns()};
  }

  EPIGRID_INLINE u32 length() const { return counts + by_group + flows; }
  /// Returns a number's index in the series, or past its end in the flows.
  EPIGRID_INLINE u64 index_of(u64 row, u32 column) const {
    if (column < counts) return row * counts + column;
    if ((column -= counts) < by_group) return u64{records} * counts + row * by_group + column;
    return u64{records} * (counts + by_group) + row * flows + (column - by_group);
  }
};

struct PackShownNumber {
  BatchView batch;
  RecordedRow row;
  const u32* rows;
  u32 numbers_each;
  u64* shown;

  EPIGRID_DEVICE void operator()(u32 index) const {
    const u32 number = index % numbers_each;
    shown[index] = batch.record_of(index / numbers_each)
                       .series[row.index_of(rows[number / row.length()], number % row.length())];
  }
};

ParticleSlots::ParticleSlots(u64 particles, u64 slot_words)
    : slot_words_(slot_words), words_(particles * slot_words) {
  EPIGRID_CHECK(cudaGetDevice, &device_);
}

ParticleSlots::~ParticleSlots() {
  try {
    on_device(device_, [this] { DeviceVector<u32>().swap(words_); });
  } catch (const std::exception& error) {
    std::fprintf(stderr, "warning: %s\n", error.what());
  }
}

void ParticleSlots::load(u32 particle, const Job& job, const JobState& state) const {
  const Plan& plan = *job.plan;
  const SlotLayout layout = SlotLayout::of(plan, kept_rows_.size(), job.extra_planes());
  std::vector<u32> slot(layout.words());
  on_device(device_, [&] {
    copy_async(slot.data(), thrust::raw_pointer_cast(words_.data()) + particle * slot_words_,
               slot.size(), cudaMemcpyDeviceToHost, nullptr);
    EPIGRID_CHECK(cudaStreamSynchronize, nullptr);
  });
  const u32* next = slot.data();
  const auto take = [&](void* to, u64 words) {
    if (words != 0) std::memcpy(to, std::exchange(next, next + words), words * sizeof(u32));
  };
  Record& record = state.record;
  take(&record.outcome, SlotLayout::kOutcome);
  take(record.tallies.data(), layout.tallies);
  for (const u32 row : kept_rows_) take(&record.flows[row * layout.row / 2], layout.row);
  const u64 words = plan.geometry.words();
  for (int p = 0; p < plan.model.plane_count; ++p) take(state.lattice.plane(p), words);
  take(record.arrivals.words.data(), layout.arrivals);
  for (int p = 0; p < static_cast<int>(job.extra_planes()); ++p) take(state.extra.plane(p), words);
}

void ParticleTransfer::upload(MirroredArray<u32>& array, std::span<const u32> values,
                              cudaStream_t stream) {
  array.reserve(values.size());
  std::ranges::copy(values, array.host->data());
  array.copy(values.size(), cudaMemcpyHostToDevice, stream);
}

void ParticleTransfer::copy_slots(const Launch& launch, ParticleSlots& slots, u32 step,
                                  bool to_slots) {
  const std::size_t way = to_slots ? 1 : 0;
  upload(kept_rows_[way], slots.kept_rows_, launch.stream);
  const SlotLayout layout = SlotLayout::of(launch, slots.kept_rows_.size());
  const auto words_each = static_cast<u32>(layout.words());
  thrust::for_each_n(
      thrust::cuda::par_nosync.on(launch.stream), thrust::counting_iterator<u32>(0),
      words_each * launch.replicates,
      CopySlotWord{launch.batch, layout, words_each, raw(slots.words_), slots.slot_words_,
                   raw(particles_[way].device), raw(kept_rows_[way].device), step, to_slots});
}

bool ParticleTransfer::try_gathering(const Launch& launch, std::span<const Job> jobs,
                                     const Resampling& resampling, u32 step) {
  auto* const slots = dynamic_cast<ParticleSlots*>(resampling.before.get());
  int device = 0;
  EPIGRID_CHECK(cudaGetDevice, &device);
  if (slots == nullptr || !resampling.all_are_held || slots->device_ != device) return false;
  const u64 words = SlotLayout::of(launch, slots->kept_rows_.size()).words();
  if (words > slots->slot_words_ || words * jobs.size() > INT32_MAX) return false;
  std::vector<u32> parents;
  for (const Job& job : jobs) parents.push_back(resampling.parents[job.point]);
  upload(particles_[0], parents, launch.stream);
  copy_slots(launch, *slots, step, false);
  return true;
}

bool ParticleTransfer::try_holding(const Launch& launch, std::span<const Job> jobs,
                                   Resampling& resampling, u32 step, int threads) {
  const RecordedRow row = RecordedRow::of(launch.plan);
  const u64 numbers_each = resampling.shown_rows.size() * row.length();
  const u64 words = SlotLayout::of(launch, resampling.kept_rows.size()).words();
  if (std::max(words, numbers_each) * jobs.size() > INT32_MAX) return false;
  if (!resampling.after) {
    // Later pauses may keep a few more rows.
    constexpr u64 kSpareRows = 4;
    try {
      resampling.after = std::make_shared<ParticleSlots>(
          resampling.parents.size(),
          SlotLayout::of(launch, resampling.kept_rows.size() + kSpareRows).words());
    } catch (const AllocationFailure&) {
      return false;
    }
  }
  auto& slots = dynamic_cast<ParticleSlots&>(*resampling.after);
  if (words > slots.slot_words_) return false;
  slots.kept_rows_ = resampling.kept_rows;
  std::vector<u32> particles;
  for (const Job& job : jobs) particles.push_back(job.point);
  upload(particles_[1], particles, launch.stream);
  copy_slots(launch, slots, step, true);
  upload(shown_rows_, resampling.shown_rows, launch.stream);
  const auto numbers = static_cast<u32>(numbers_each * jobs.size());
  shown_.reserve(numbers);
  if (numbers != 0) {
    thrust::for_each_n(thrust::cuda::par_nosync.on(launch.stream),
                       thrust::counting_iterator<u32>(0), numbers,
                       PackShownNumber{launch.batch, row, raw(shown_rows_.device),
                                       static_cast<u32>(numbers_each), raw(shown_.device)});
  }
  shown_.copy(numbers, cudaMemcpyDeviceToHost, launch.stream);
  EPIGRID_CHECK(cudaStreamSynchronize, launch.stream);

  // Each thread has one record, since a blank one takes as long as the whole series is.
  std::vector<std::optional<Record>> records(threads);
  parallel_for(jobs.size(), threads, [&](u64 i, int thread) {
    Record& record =
        records[thread] ? *records[thread] : records[thread].emplace(Record::blank(jobs[i]));
    record.job = jobs[i];
    record.outcome.steps = step;
    const u64* next = shown_.host->data() + i * numbers_each;
    for (const u32 shown_row : resampling.shown_rows) {
      for (u32 column = 0; column < row.length(); ++column) {
        const u64 index = row.index_of(shown_row, column);
        const u64 series = record.series.size();
        (index < series ? record.series[index] : record.flows[index - series]) = *next++;
      }
    }
    resampling.on_held(record);
  });
  return true;
}

}  // namespace epigrid::kernels::gpu
