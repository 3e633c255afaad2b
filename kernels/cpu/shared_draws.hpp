// Random numbers that are kept: for the other jobs of a cohort, and for the coming steps of a
// lattice that skips ahead, as skip_ahead-inl.hpp has it.
#pragma once

#include "kernels/core/step_table.hpp"
#include "kernels/cpu/chunks.hpp"
#include "kernels/cpu/sparse/leading_zeros.hpp"

namespace epigrid::kernels {

/// What cells with no contact can do.
struct SpontaneousChances {
  u32 quick = 0;        ///< A bit for each compartment that has a chance above 1 in 256 of leaving.
  CompartmentSet slow;  ///< The compartments with a lower chance, above 0.
  Digit highest{};      ///< The third digit of the highest uniform with which a `slow` cell moves.
};

/// The words that have a cell whose uniform has a top byte of 0, for some steps, in their order.
/// The list does not depend on the state, so a cohort has one such list.
class LowDraws {
 public:
  /// The length at which no more steps are added to the list.
  static constexpr u64 kEnough = 128;

  /// Returns the length of each array. Only a lattice of one chunk skips ahead.
  static u64 length(const Chunking& chunking) {
    return chunking.count() == 1 ? chunking.chunk_words() + kEnough + kMaxLanes : 0;
  }
  static u64 words_needed(const Chunking& chunking) { return length(chunking) * kArrays + 1; }

  explicit LowDraws(const Chunking& chunking)
      : words_(words_needed(chunking)), arrays_{words_.data(), length(chunking)} {}

  u32* offsets() const { return arrays_.plane(0); }
  u32* cells() const { return arrays_.plane(1); }
  u32* steps() const { return arrays_.plane(2); }
  Planes third_block() const { return {arrays_.plane(3), arrays_.stride}; }

  u64 size = 0;
  u32 end_step = 0;  ///< The step after the last one that the list covers.

 private:
  static constexpr int kArrays = 3 + kBlockPlanes;

  WordBuffer words_;
  Planes arrays_;
};

/// The entries of a LowDraws at which a cell of one job may move. A cell in no slow compartment
/// stays there, so the list holds until something other than skipping ahead changes the lattice.
class SkipAheadEvents {
 public:
  static u64 words_needed(const Chunking& chunking) { return 2 * LowDraws::length(chunking) + 1; }

  explicit SkipAheadEvents(const Chunking& chunking)
      : words_(words_needed(chunking)), length_(LowDraws::length(chunking)) {}

  u32* indices() const { return words_.data(); }
  u32* cells() const { return words_.data() + length_; }
  /// Returns the first step at which anything may happen.
  u32 next_step(const LowDraws& low) const {
    return next < size ? std::min(low.steps()[indices()[next]], end_step) : end_step;
  }

  u64 size = 0;
  u64 next = 0;
  u32 end_step = 0;

 private:
  WordBuffer words_;
  u64 length_;
};

/// What the jobs of a cohort share. The first to need a part leaves it for the rest.
struct SharedDraws {
  static constexpr u32 kNoStep = ~u32{0};

  static u64 words_needed(const Chunking& chunking) {
    return plane_words(chunking) + LowDraws::words_needed(chunking) +
           LeadingZeros::words_needed(chunking.count() * chunking.chunk_words());
  }

  explicit SharedDraws(const Chunking& chunking)
      : planes(plane_words(chunking)),
        // No tile has fewer words than this.
        steps(chunking.count() * chunking.chunk_words() / (kChunkAlignment / kMaxLanes), kNoStep),
        zeros(chunking.count() * chunking.chunk_words()),
        low(chunking) {}

  /// Discards all draws, before another seed or replicate.
  void forget() {
    std::ranges::fill(steps, kNoStep);
    zeros.forget();
    low.end_step = 0;
    skipping_since = 0;
  }

  WordBuffer planes;       ///< The leading planes of the uniforms, tile by tile.
  std::vector<u32> steps;  ///< The step that each tile's planes were drawn for, or kNoStep.
  LeadingZeros zeros;
  LowDraws low;
  u32 skipping_since = 0;  ///< The step from which no job has taken a full step.

 private:
  static u64 plane_words(const Chunking& chunking) {
    return chunking.count() * chunking.chunk_words() * kSievePlanes;
  }
};

}  // namespace epigrid::kernels
