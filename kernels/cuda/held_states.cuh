// Paused particles in a device's memory, which a batch gathers by their parents' indices. Only the
// counts that a filter weighs go to the host.
#pragma once

#include "kernels/cuda/launches.cuh"
#include "kernels/cuda/mirrored_array.cuh"
#include "kernels/resampling.hpp"

namespace epigrid::kernels::gpu {

/// A slot for each particle, on the device that was current when it was made.
class ParticleSlots final : public HeldStates {
 public:
  ParticleSlots(u64 particles, u64 slot_words);
  ~ParticleSlots() override;
  ParticleSlots(const ParticleSlots&) = delete;
  ParticleSlots& operator=(const ParticleSlots&) = delete;

  void load(u32 particle, const Job& job, const JobState& state) const override;

 private:
  friend class ParticleTransfer;

  int device_ = 0;
  u64 slot_words_;
  DeviceVector<u32> words_;
  std::vector<u32> kept_rows_;  ///< The rows of flows that the slots have.
};

/// Moves one batch's particles to and from their slots.
class ParticleTransfer {
 public:
  /// Enqueues the copy of each job's parent into the batch, if the current device holds them all.
  /// Returns whether it did.
  bool try_gathering(const Launch& launch, std::span<const Job> jobs, const Resampling& resampling,
                     u32 step);
  /// Holds the batch's states after `step`, and shows their records. Returns false, and does
  /// neither, if there is no room.
  bool try_holding(const Launch& launch, std::span<const Job> jobs, Resampling& resampling,
                   u32 step, int threads);

 private:
  void copy_slots(const Launch& launch, ParticleSlots& slots, u32 step, bool to_slots);
  static void upload(MirroredArray<u32>& array, std::span<const u32> values, cudaStream_t stream);

  // A resumed batch is not waited for until it pauses, so each way has lists of its own.
  std::array<MirroredArray<u32>, 2> particles_;
  std::array<MirroredArray<u32>, 2> kept_rows_;
  MirroredArray<u32> shown_rows_;
  MirroredArray<u64> shown_;
};

}  // namespace epigrid::kernels::gpu
