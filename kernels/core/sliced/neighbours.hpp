// Counting contact cells in the neighbourhood. `rows.at(dy)` gives the Window `dy` rows away.
#ifndef EPIGRID_SLICED_NEIGHBOURS
#define EPIGRID_SLICED_NEIGHBOURS

#include "kernels/core/sliced/window.hpp"

namespace epigrid::kernels::EPIGRID_ISA {

inline constexpr int kRowCountBits = 5;  // Up to 17 cells in a row.
inline constexpr int kFarCountBits = 9;  // Up to 288 neighbours.

/// A number for each cell, least significant plane first.
template <int Bits, class W>
using Count = std::array<W, Bits>;

template <class W>
EPIGRID_INLINE Count<2, W> add_three(W a, W b, W c) {
  return {a ^ b ^ c, choose(a ^ b, c, a)};
}

template <class W>
EPIGRID_INLINE Count<kNearCountBits, W> add_rows(const Count<2, W>& a, const Count<2, W>& b,
                                                 const Count<2, W>& c) {
  const Count<2, W> ones = add_three(a[0], b[0], c[0]);
  const Count<2, W> twos = add_three(a[1], b[1], c[1]);
  const W carry = twos[0] & ones[1];
  return {ones[0], twos[0] ^ ones[1], twos[1] ^ carry, twos[1] & carry};
}

/// k at radius 1.
template <class W, class Rows>
EPIGRID_INLINE Count<kNearCountBits, W> count_near(Neighbourhood shape, const Rows& rows) {
  const Window<W> above = rows.at(-1);
  const Window<W> level = rows.at(0);
  const Window<W> below = rows.at(1);
  const Count<2, W> sides{level.left(1) ^ level.right(1), level.left(1) & level.right(1)};
  if (shape == Neighbourhood::kVonNeumann) {
    const Count<2, W> ones = add_three(sides[0], above.centre, below.centre);
    return {ones[0], ones[1] ^ sides[1], ones[1] & sides[1], W(0)};
  }
  return add_rows(add_three(above.left(1), above.right(1), above.centre), sides,
                  add_three(below.left(1), below.right(1), below.centre));
}

/// Adds `carry` at plane `From`.
template <int From, class Planes, class W>
EPIGRID_INLINE void ripple(Planes& count, W carry) {
  EPIGRID_UNROLL
  for (std::size_t bit = From; bit < count.size(); ++bit) {
    const W next = count[bit] & carry;
    count[bit] = count[bit] ^ carry;
    carry = next;
  }
}

/// k at any radius.
template <class W, class Rows>
EPIGRID_INLINE Count<kFarCountBits, W> count_far(const Geometry& geometry, const Rows& rows) {
  const W none(0);
  Count<kFarCountBits, W> total{none, none, none, none, none, none, none, none, none};
  EPIGRID_NO_UNROLL
  for (int dy = -geometry.radius; dy <= geometry.radius; ++dy) {
    const Window<W> window = rows.at(dy);
    Count<kRowCountBits, W> row{dy == 0 ? none : window.centre, none, none, none, none};
    EPIGRID_NO_UNROLL
    for (int dx = geometry.reach(dy); dx > 0; --dx) {
      const Count<2, W> sum = add_three(row[0], window.left(dx), window.right(dx));
      row[0] = sum[0];
      ripple<1>(row, sum[1]);
    }
    W carry = none;
    EPIGRID_UNROLL
    for (int bit = 0; bit < kRowCountBits; ++bit) {
      const Count<2, W> sum = add_three(total[bit], row[bit], carry);
      total[bit] = sum[0];
      carry = sum[1];
    }
    ripple<kRowCountBits>(total, carry);
  }
  return total;
}

template <class W, std::size_t Bits>
EPIGRID_INLINE W nonzero(const std::array<W, Bits>& count) {
  W cells = count[0];
  EPIGRID_UNROLL
  for (std::size_t bit = 1; bit < Bits; ++bit) cells = cells | count[bit];
  return cells;
}

/// Adds an exposure's `Census::contacts` among `cells`. `tally.add(cells, s)` counts each 2^s
/// times.
template <class W, std::size_t Bits, class Tally>
EPIGRID_INLINE void tally_contacts(Transmission transmission, W cells,
                                   const std::array<W, Bits>& count, Tally& tally) {
  if (transmission == Transmission::kPublished) {
    tally.add(cells & nonzero(count), 0);
    return;
  }
  EPIGRID_UNROLL
  for (std::size_t bit = 0; bit < Bits; ++bit) tally.add(cells & count[bit], static_cast<int>(bit));
}

/// The cells with a contact in the square around them: all with k > 0, and a few more.
template <class W, class Rows>
EPIGRID_INLINE W near_contact(int radius, const Rows& rows) {
  Window<W> merged{W(0), W(0), W(0)};
  EPIGRID_NO_UNROLL
  for (int dy = -radius; dy <= radius; ++dy) {
    const Window<W> window = rows.at(dy);
    merged = {merged.west | window.west, merged.centre | window.centre, merged.east | window.east};
  }
  W cells = merged.centre;
  EPIGRID_NO_UNROLL
  for (int dx = 1; dx <= radius; ++dx) cells = cells | merged.left(dx) | merged.right(dx);
  return cells;
}

/// k of the one cell at `bit`.
template <class Rows>
EPIGRID_INLINE int count_around(const Geometry& geometry, const Rows& rows, int bit) {
  int k = 0;
  EPIGRID_NO_UNROLL
  for (int dy = -geometry.radius; dy <= geometry.radius; ++dy) {
    const Window<u32> window = rows.at(dy);
    // The centre with 8 cells on either side, so the cell is at bit + 8.
    const u64 strip = (window.west >> (kWordBits - kMaxRadius)) |
                      (u64{window.centre} << kMaxRadius) |
                      (u64{window.east} << (kWordBits + kMaxRadius));
    const int reach = geometry.reach(dy);
    const u32 itself = dy == 0 ? 1U << reach : 0;
    k += count_bits(static_cast<u32>(strip >> (bit + kMaxRadius - reach)) &
                    (low_bits(2 * reach + 1) ^ itself));
  }
  return k;
}

}  // namespace epigrid::kernels::EPIGRID_ISA

#endif
