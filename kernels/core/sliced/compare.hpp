// uniform < threshold for all the cells of a word at once, from the most significant plane down.
#ifndef EPIGRID_SLICED_COMPARE
#define EPIGRID_SLICED_COMPARE

#include "kernels/core/sliced/neighbours.hpp"
#include "kernels/core/step_table.hpp"

namespace epigrid::kernels::EPIGRID_ISA {

template <class W>
struct Comparison {
  W below;
  W tied;  ///< Equal in every plane so far.

  EPIGRID_INLINE void refine(const Block<W>& uniform, const Block<W>& threshold) {
    EPIGRID_UNROLL
    for (int j = 0; j < kBlockPlanes; ++j) {
      // At the first plane that differs, the uniform is below if the threshold has the 1.
      const W decided = tied & (uniform[j] ^ threshold[j]);
      below = or_and(below, decided, threshold[j]);
      tied = tied ^ decided;
    }
  }

  EPIGRID_INLINE void refine_against_zero(const Block<W>& uniform) {
    tied = tied & ~(uniform[0] | uniform[1] | uniform[2] | uniform[3]);
  }
};

/// The leading planes of a word's uniforms, which all its comparisons share.
template <class W>
using Leading = std::array<Block<W>, kEagerBlocks>;

template <class W, class Draws>
EPIGRID_INLINE Leading<W> draw_leading(const Draws& draws) {
  Leading<W> leading;
  EPIGRID_UNROLL
  for (int b = 0; b < kEagerBlocks; ++b) leading[b] = draws.block(b);
  return leading;
}

/// One threshold for all cells.
template <class W>
struct SameThreshold {
  const Threshold& row;

  EPIGRID_INLINE W certain() const { return W(row.certain); }

  EPIGRID_INLINE void compare(int block, const Block<W>& uniform, Comparison<W>& comparison) const {
    if (row.digit(block) == 0) {
      comparison.refine_against_zero(uniform);
    } else {
      comparison.refine(uniform, {W(row.plane(block, 0)), W(row.plane(block, 1)),
                                  W(row.plane(block, 2)), W(row.plane(block, 3))});
    }
  }
};

/// The cells with each k, from 0 to 8.
template <class W>
struct Levels {
  std::array<W, kTabulatedLevels> cells;
  bool crowded;  ///< Whether any k is 4 or more. Outside a peak few words have one.

  EPIGRID_INLINE Levels(const Count<kNearCountBits, W>& k, W among)
      : crowded(any(among & (k[2] | k[3]))) {
    const Count<4, W> low{~(k[0] | k[1] | k[3]), k[0] & ~k[1], k[1] & ~k[0], k[0] & k[1]};
    EPIGRID_UNROLL
    for (int i = 0; i < 4; ++i) {
      cells[i] = low[i] & ~k[2];
      cells[i + 4] = low[i] & k[2];
    }
    cells[8] = k[3];
  }
};

/// For each cell, the threshold of its k.
template <class W>
struct ThresholdByLevel {
  const Threshold* rows;
  const Levels<W>& levels;

  EPIGRID_INLINE W flagged(u32 Threshold::*flag) const {
    W cells(0);
    EPIGRID_UNROLL
    for (int k = 0; k < kTabulatedLevels; ++k) {
      cells = or_and(cells, levels.cells[k], W(rows[k].*flag));
    }
    return cells;
  }

  EPIGRID_INLINE W certain() const { return flagged(&Threshold::certain); }

  template <int First, int Last>
  EPIGRID_INLINE void gather(int block, Block<W>& threshold) const {
    EPIGRID_UNROLL
    for (int k = First; k <= Last; ++k) {
      if (rows[k].digit(block) == 0) continue;
      EPIGRID_UNROLL
      for (int j = 0; j < kBlockPlanes; ++j) {
        threshold[j] = or_and(threshold[j], levels.cells[k], W(rows[k].plane(block, j)));
      }
    }
  }

  EPIGRID_INLINE void compare(int block, const Block<W>& uniform, Comparison<W>& comparison) const {
    Block<W> threshold{W(0), W(0), W(0), W(0)};
    gather<0, 3>(block, threshold);
    if (levels.crowded) gather<4, 8>(block, threshold);
    comparison.refine(uniform, threshold);
  }
};

template <class W, class Thresholds>
EPIGRID_INLINE Comparison<W> compare_leading(W cells, const Thresholds& thresholds,
                                             const Leading<W>& leading) {
  Comparison<W> comparison{W(0), cells};
  EPIGRID_UNROLL
  for (int b = 0; b < kEagerBlocks; ++b) thresholds.compare(b, leading[b], comparison);
  return comparison;
}

/// Those of `cells` whose uniform is below their threshold. Further planes are drawn only on a tie,
/// so the answer is that of all 32 bits.
template <class W, class Thresholds, class Draws>
EPIGRID_INLINE W cells_below(W cells, const Thresholds& thresholds, const Leading<W>& leading,
                             const Draws& draws) {
  Comparison<W> comparison = compare_leading(cells, thresholds, leading);
  if (!any(comparison.tied)) [[likely]]
    return comparison.below;
  EPIGRID_NO_UNROLL
  for (int b = kEagerBlocks; b < kUniformBlocks; ++b) {
    thresholds.compare(b, draws.block(b), comparison);
    if (!any(comparison.tied)) return comparison.below;
  }
  return or_and(comparison.below, comparison.tied, thresholds.certain());
}

}  // namespace epigrid::kernels::EPIGRID_ISA

#endif
