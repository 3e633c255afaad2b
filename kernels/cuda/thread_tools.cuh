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

EPIGRID_DEVICE void atomic_add(u64& total, u32 value) {
  static_assert(sizeof(u64) == sizeof(unsigned long long));
  if (value != 0)
    atomicAdd(reinterpret_cast<unsigned long long*>(&total),
              static_cast<unsigned long long>(value));
}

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
    body(Strip{column, top, std::min(top + strips.rows, geometry.height),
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
      : geometry_(geometry), planes_(planes), set_(set), column_(strip.column) {
    const u32 last = geometry.pitch() - 1;
    wraps_ = geometry.periodic() && (column_ == 0 || column_ + 1 >= last);
    // At a closed edge the word itself is read again in place of its neighbour, and masked out.
    real_ = {column_ > 0 ? kAllBits : 0, strip.real, column_ < last ? kAllBits : 0};
    EPIGRID_UNROLL
    for (int m = 0; m < 1 << P; ++m) terms_[m] = set.term[m];
    level_ = read(strip.top - 1);
    below_ = read(strip.top);
  }

  /// Moves on to row `y`: the strip's top at first, then one further each time.
  EPIGRID_DEVICE void slide_to(u32 y) {
    above_ = level_;
    level_ = below_;
    below_ = read(y + 1);
  }

  EPIGRID_DEVICE Window<u32> at(int dy) const {
    if (dy == 0) return level_;
    return dy < 0 ? above_ : below_;
  }

 private:
  EPIGRID_DEVICE u32 members(u32 word) const {
    return load_word<P>(planes_, word).template polynomial<P>(terms_.data());
  }

  /// Row -1 arrives as 2^32 - 1, so one comparison finds both ends.
  EPIGRID_DEVICE Window<u32> read(u32 y) const {
    if (wraps_ || y >= geometry_.height)
      return read_window<P>(geometry_, planes_, set_, static_cast<int>(y), column_);
    const u32 word = y * geometry_.pitch() + column_;
    return {members(word - (real_.west & 1U)) & real_.west, members(word) & real_.centre,
            members(word + (real_.east & 1U)) & real_.east};
  }

  const Geometry& geometry_;
  Planes planes_;
  const CompartmentSet& set_;
  u32 column_;
  bool wraps_;
  Window<u32> real_;
  std::array<u32, 1 << P> terms_;
  Window<u32> above_;
  Window<u32> level_;
  Window<u32> below_;
};

/// Calls `body(strip, word, k)` for this thread's words, with k at radius 1.
template <int P, class Body>
EPIGRID_DEVICE void for_near_counts(const Replicate& replicate, int contact_set, const Body& body) {
  const Geometry& geometry = replicate.batch.geometry;
  for_strips(replicate, [&](const Strip& strip) {
    SlidingRows<P> rows(geometry, replicate.now(), replicate.model().contact_sets[contact_set],
                        strip);
    EPIGRID_NO_UNROLL
    for (u32 y = strip.top; y < strip.bottom; ++y) {
      rows.slide_to(y);
      body(strip, y * geometry.pitch() + strip.column,
           count_near<u32>(geometry.neighbourhood, rows));
    }
  });
}

}  // namespace epigrid::kernels::gpu
