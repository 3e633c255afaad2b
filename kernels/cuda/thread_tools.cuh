// What a thread needs to apply the sliced core to its words.
#pragma once

#include <curand_kernel.h>

#include "kernels/core/sliced/neighbours.hpp"
#include "kernels/cuda/batch_view.cuh"

namespace epigrid::kernels::gpu {

using namespace portable;  // The sliced core, over 32-bit words.

/// A word's uniforms, from cuRAND. cuRAND's subsequence is the upper half of Philox's counter, and
/// its offset is four times the lower half. The compiler reduces `curand_init` and `curand4` to one
/// Philox call.
struct CurandDraws {
  Stream stream;
  u32 word;

  /// Returns the same draws for a rare path. The first rounds of its Philox are then not worked out
  /// before the loop over words, where they would take registers.
  EPIGRID_DEVICE CurandDraws for_rare_path() const {
    return {{stream.seed, opaque(stream.replicate), opaque(stream.step), stream.purpose}, word};
  }

  EPIGRID_DEVICE Block<u32> block(int index) const {
    curandStatePhilox4_32_10_t state;
    curand_init(stream.seed, (u64{stream.replicate} << kWordBits) | stream.step,
                ((u64{stream.purpose_and_block(index)} << kWordBits) | word) * kBlockPlanes,
                &state);
    const uint4 planes = curand4(&state);
    return {planes.x, planes.y, planes.z, planes.w};
  }
};

/// A count of cells. 32 bits are enough: a warp sees at most 2^15 words, of 32 cells with 288
/// neighbours each.
struct Tally {
  u32 total;

  EPIGRID_DEVICE void add(u32 cells, int shift) {
    total += static_cast<u32>(count_bits(cells)) << shift;
  }
};

struct Strip {
  u32 column;
  u32 top;
  u32 bottom;  ///< One past the strip's last row.
  u32 real;    ///< The bits that are cells.
};

/// Calls `body(strip)` for this thread's strips.
template <class Body>
EPIGRID_DEVICE void for_strips(const Replicate& replicate, const Body& body) {
  const Geometry& geometry = replicate.batch.geometry;
  const Strips& strips = replicate.batch.strips;
  // Unless they have one strip each, the threads are those of one block, so kMaxWords leaves room.
  EPIGRID_NO_UNROLL
  for (auto i = static_cast<u32>(replicate.thread); i < static_cast<u32>(strips.count);
       i += static_cast<u32>(replicate.threads)) {
    const u32 column = i % strips.pitch;
    const u32 top = i / strips.pitch * strips.rows;
    body(Strip{column, top, smaller(top + strips.rows, geometry.height),
               span_mask(geometry.whole(), column)});
    if (replicate.has_one_strip) return;
  }
}

/// Calls `body(strip, y, word)` for this thread's words.
template <class Body>
EPIGRID_DEVICE void for_words(const Replicate& replicate, const Body& body) {
  for_strips(replicate, [&](const Strip& strip) {
    EPIGRID_NO_UNROLL
    for (u32 y = strip.top; y < strip.bottom; ++y)
      body(strip, y, y * replicate.batch.strips.pitch + strip.column);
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

/// Neighbour counts in a tabulated model, sliding down a strip. Each row is read and summed once.
template <int P>
class SlidingCounts {
 public:
  EPIGRID_DEVICE SlidingCounts(const BatchView& batch, const Planes& planes, const Strip& strip)
      : geometry_(batch.geometry),
        planes_(planes),
        set_(batch.model->contact_sets[0]),
        terms_(batch.rules.contacts.data()),
        strip_(strip),
        corners_(geometry_.neighbourhood == Neighbourhood::kMoore ? kAllBits : 0),
        pitch_(batch.strips.pitch),
        here_(planes.words + (static_cast<std::int64_t>(strip.top) - 3) * pitch_ + strip.column) {
    const bool wraps = geometry_.periodic() && (strip.column == 0 || strip.column + 1 == pitch_);
    plain_rows_ = wraps ? 0 : geometry_.height;
    EPIGRID_NO_UNROLL
    for (u32 y = strip.top - 2; y != strip.top; ++y) slide_to(y);
  }

  /// Moves on to row `y`, which is one further each time.
  EPIGRID_DEVICE void slide_to(u32 y) {
    cells_ = cells_below_;
    const Window<u32> window = read_below(y + 1);
    const Count<2, u32> sides{window.left(1) ^ window.right(1), window.left(1) & window.right(1)};
    // What the row gives to the cells above and below it. Von Neumann's have no corners.
    const Count<2, u32> across{window.centre ^ (sides[0] & corners_),
                               or_and(sides[1], sides[0], window.centre) & corners_};
    k_ = add_rows(from_above_, sides_, across);
    from_above_ = across_;
    across_ = across;
    sides_ = sides;
  }

  EPIGRID_DEVICE const Cells<P, u32>& cells() const { return cells_; }
  EPIGRID_DEVICE const Count<kLevelBits, u32>& k() const { return k_; }
  /// Returns the address of the current row's cells.
  EPIGRID_DEVICE Planes address() const { return {here_, planes_.stride}; }

 private:
  EPIGRID_DEVICE u32 members(const Cells<P, u32>& cells) const {
    return cells.template polynomial<P>(terms_);
  }

  /// Returns the window on the next row. Row -1 arrives as 2^32 - 1, so one comparison finds both
  /// ends.
  EPIGRID_DEVICE Window<u32> read_below(u32 y) {
    here_ += pitch_;
    const Planes here = address().from(pitch_);
    if (y >= plain_rows_) [[unlikely]] {
      if (y < geometry_.height) cells_below_ = load_word<P>(here, 0);
      return read_window<P>(geometry_, planes_, set_, static_cast<int>(y), strip_.column);
    }
    cells_below_ = load_word<P>(here, 0);
    Window<u32> window{0, members(cells_below_) & strip_.real, 0};
    if (strip_.column > 0) window.west = members(load_word<P>({here.words - 1, here.stride}, 0));
    if (strip_.column + 1 < pitch_) window.east = members(load_word<P>(here, 1));
    return window;
  }

  const Geometry& geometry_;
  Planes planes_;
  const CompartmentSet& set_;
  const u32* terms_;
  Strip strip_;
  u32 corners_;
  u32 pitch_;
  u32* here_;
  u32 plain_rows_;  ///< The number of rows, from row 0, that need no wrapping.
  Count<kLevelBits, u32> k_{};
  Count<2, u32> from_above_{};
  Count<2, u32> across_{};
  Count<2, u32> sides_{};
  Cells<P, u32> cells_{};
  Cells<P, u32> cells_below_{};
};

/// Calls `body(strip, word, counts)` for this thread's words.
template <int P, class Body>
EPIGRID_DEVICE void for_near_counts(const Replicate& replicate, const Body& body) {
  const u32 pitch = replicate.batch.strips.pitch;
  for_strips(replicate, [&](const Strip& strip) {
    SlidingCounts<P> counts(replicate.batch, replicate.now(), strip);
    u32 word = strip.top * pitch + strip.column;
    EPIGRID_NO_UNROLL
    for (u32 y = strip.top; y < strip.bottom; ++y, word += pitch) {
      counts.slide_to(y);
      body(strip, word, counts);
    }
  });
}

}  // namespace epigrid::kernels::gpu
