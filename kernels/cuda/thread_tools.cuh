// What a thread needs to apply the sliced core to its words.
#pragma once

#include <curand_kernel.h>

#include "kernels/core/sliced/neighbours.hpp"
#include "kernels/cuda/batch_view.cuh"

namespace epigrid::kernels::gpu {

using namespace portable;  // The sliced core, over 32-bit words.

inline constexpr u32 kWholeWarp = kAllBits;

/// cuRAND's subsequence is the upper half of Philox's counter, and its offset is four times the
/// lower half. The compiler reduces `curand_init` and `curand4` to one Philox call.
struct CurandDraws {
  Stream stream;
  u32 word;

  EPIGRID_DEVICE Block<u32> block(int index) const {
    curandStatePhilox4_32_10_t state;
    curand_init(stream.seed, (u64{stream.replicate} << kWordBits) | stream.step,
                ((u64{stream.purpose_and_block(index)} << kWordBits) | word) * kBlockPlanes,
                &state);
    const uint4 planes = curand4(&state);
    return {planes.x, planes.y, planes.z, planes.w};
  }
};

/// One atomic for the warp, all of whose threads must call this.
EPIGRID_DEVICE void warp_add(u64& total, u32 value) {
  EPIGRID_UNROLL
  for (u32 distance = kWarp / 2; distance > 0; distance /= 2)
    value += __shfl_down_sync(kWholeWarp, value, distance);
  if (threadIdx.x % kWarp == 0) atomic_add(total, value);
}

/// 32 bits are enough: a warp sees at most 2^15 words, of 32 cells with 288 neighbours each.
struct Tally {
  u32 total;

  EPIGRID_DEVICE void add(u32 cells, int shift) {
    total += static_cast<u32>(count_bits(cells)) << shift;
  }
};

struct Strip {
  u32 column;
  u32 top;
  u32 bottom;  ///< One past its last row.
  u32 real;    ///< The bits that are cells.
};

/// Calls `body(strip)` for this thread's strips.
template <class Body>
EPIGRID_DEVICE void for_strips(const Replicate& replicate, const Body& body) {
  const Geometry& geometry = replicate.batch.geometry;
  const Strips& strips = replicate.batch.strips;
  EPIGRID_NO_UNROLL
  for (u64 i = replicate.thread; i < strips.count; i += replicate.threads) {
    const u32 column = static_cast<u32>(i) % geometry.pitch();
    const u32 top = static_cast<u32>(i) / geometry.pitch() * strips.rows;
    body(Strip{column, top, smaller(top + strips.rows, geometry.height),
               span_mask(geometry.whole(), column)});
  }
}

/// Calls `body(strip, y, word)` for this thread's words.
template <class Body>
EPIGRID_DEVICE void for_words(const Replicate& replicate, const Body& body) {
  for_strips(replicate, [&](const Strip& strip) {
    EPIGRID_NO_UNROLL
    for (u32 y = strip.top; y < strip.bottom; ++y)
      body(strip, y, y * replicate.batch.geometry.pitch() + strip.column);
  });
}

EPIGRID_DEVICE Labels labels_of(const Replicate& replicate) {
  return {replicate.labels(), replicate.model().group_planes, replicate.batch.mixing};
}

/// The rows around a word, read from the lattice at each use. For any radius and any contact set.
template <int P>
struct LatticeRows {
  const Geometry& geometry;
  Planes planes;
  const CompartmentSet* set;
  u32 y;
  u32 column;

  EPIGRID_DEVICE LatticeRows rows(int index) const {
    return {geometry, planes, set + index, y, column};
  }
  EPIGRID_DEVICE Window<u32> at(int dy) const {
    return read_window<P>(geometry, planes, *set, static_cast<int>(y) + dy, column);
  }
};

/// The three rows around a word at radius 1, sliding down a strip.
template <int P>
class SlidingRows {
 public:
  EPIGRID_DEVICE SlidingRows(const Geometry& geometry, const Planes& planes,
                             const CompartmentSet& set, const Strip& strip)
      : geometry_(geometry), planes_(planes), set_(set), strip_(strip) {
    const bool wraps =
        geometry.periodic() && (strip.column == 0 || strip.column + 1 == geometry.pitch());
    plain_rows_ = wraps ? 0 : geometry.height;
    EPIGRID_UNROLL
    for (int m = 0; m < 1 << P; ++m) terms_[m] = set.term[m];
    slide_to(strip.top - 2);
    slide_to(strip.top - 1);
  }

  /// Moves on to row `y`, which is one further each time.
  EPIGRID_DEVICE void slide_to(u32 y) {
    above_ = level_;
    level_ = below_;
    cells_ = cells_below_;
    read_below(y + 1);
  }

  EPIGRID_DEVICE const Cells<P, u32>& cells() const { return cells_; }

  EPIGRID_DEVICE Window<u32> at(int dy) const {
    if (dy == 0) return level_;
    return dy < 0 ? above_ : below_;
  }

 private:
  EPIGRID_DEVICE u32 members(const Cells<P, u32>& cells) const {
    return cells.template polynomial<P>(terms_.data());
  }

  /// Row -1 arrives as 2^32 - 1, so one comparison finds both ends.
  EPIGRID_DEVICE void read_below(u32 y) {
    const u32 word = y * geometry_.pitch() + strip_.column;
    if (y >= plain_rows_) [[unlikely]] {
      if (y < geometry_.height) cells_below_ = load_word<P>(planes_, word);
      below_ = read_window<P>(geometry_, planes_, set_, static_cast<int>(y), strip_.column);
      return;
    }
    const Planes here = planes_.from(word);
    cells_below_ = load_word<P>(here, 0);
    below_ = {0, members(cells_below_) & strip_.real, 0};
    if (strip_.column > 0) below_.west = members(load_word<P>({here.words - 1, here.stride}, 0));
    if (strip_.column + 1 < geometry_.pitch()) below_.east = members(load_word<P>(here, 1));
  }

  const Geometry& geometry_;
  Planes planes_;
  const CompartmentSet& set_;
  Strip strip_;
  u32 plain_rows_;  ///< Rows below this need no wrapping.
  Array<u32, 1 << P> terms_;
  Window<u32> above_{};
  Window<u32> level_{};
  Window<u32> below_{};
  Cells<P, u32> cells_{};
  Cells<P, u32> cells_below_{};
};

/// Calls `body(strip, word, cells, k)` for this thread's words, with k at radius 1.
template <int P, class Body>
EPIGRID_DEVICE void for_near_counts(const Replicate& replicate, int contact_set, const Body& body) {
  const Geometry& geometry = replicate.batch.geometry;
  for_strips(replicate, [&](const Strip& strip) {
    SlidingRows<P> rows(geometry, replicate.now(), replicate.model().contact_sets[contact_set],
                        strip);
    EPIGRID_NO_UNROLL
    for (u32 y = strip.top; y < strip.bottom; ++y) {
      rows.slide_to(y);
      body(strip, y * geometry.pitch() + strip.column, rows.cells(),
           count_near<u32>(geometry.neighbourhood, rows));
    }
  });
}

}  // namespace epigrid::kernels::gpu
