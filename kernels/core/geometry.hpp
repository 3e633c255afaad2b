// The lattice's shape, and where a cell lives in memory.
//
// Cell (x, y) is bit x % 32 of word y * pitch + x / 32. With width 100 the pitch is 4, so cell
// (70, 2) is bit 6 of word 10. Bits past the width are padding and stay zero.
#pragma once

#include "kernels/core/array.hpp"

namespace epigrid::kernels {

inline constexpr int kMaxRadius = 8;
inline constexpr int kLevelBits = 4;  ///< The planes that count to 8, the neighbours at radius 1.
/// The planes that count to 17, a row's cells at the largest radius.
inline constexpr int kMaxRowSumBits = 5;
/// The planes that count to 288, the neighbours at the largest radius.
inline constexpr int kMaxCountBits = 9;
inline constexpr u32 kMaxSide = u32{1} << 30;
/// The limit on a lattice's words. A word's index is one 32-bit part of the random counter. The
/// margin lets vectors overshoot.
inline constexpr u64 kMaxWords = (u64{1} << 32) - (u64{1} << 20);

enum class Neighbourhood : std::uint8_t { kMoore, kVonNeumann };
enum class Boundary : std::uint8_t { kClosed, kPeriodic };

struct Rectangle {
  u32 x = 0;
  u32 y = 0;
  u32 width = 0;
  u32 height = 0;

  bool operator==(const Rectangle&) const = default;
};

struct Geometry {
  u32 width = 1;
  u32 height = 1;
  int radius = 1;
  Neighbourhood neighbourhood = Neighbourhood::kMoore;
  Boundary boundary = Boundary::kClosed;

  EPIGRID_INLINE u64 cells() const { return u64{width} * height; }
  EPIGRID_INLINE u32 pitch() const { return (width + kWordBits - 1) / kWordBits; }
  EPIGRID_INLINE u64 words() const { return u64{pitch()} * height; }
  EPIGRID_INLINE Rectangle whole() const { return {0, 0, width, height}; }
  EPIGRID_INLINE bool periodic() const { return boundary == Boundary::kPeriodic; }

  /// Applies the boundary to a column or a row that may lie outside. Past a closed edge the result
  /// is still outside, as an unsigned number.
  EPIGRID_INLINE u32 wrapped(int position, u32 length) const {
    if (!periodic() || static_cast<u32>(position) < length) return position;
    const int remainder = position % static_cast<int>(length);
    return remainder < 0 ? remainder + length : remainder;
  }

  /// Returns the number of cells in the last word of a row: 1 to 32.
  EPIGRID_INLINE int tail_cells() const { return static_cast<int>((width - 1) % kWordBits) + 1; }

  /// Returns how far the neighbourhood extends to either side, `dy` rows away.
  EPIGRID_INLINE int reach(int dy) const {
    return neighbourhood == Neighbourhood::kMoore ? radius : radius - (dy < 0 ? -dy : dy);
  }

  /// Returns a bit for each neighbour `dy` rows away, from the left end of the widest row.
  EPIGRID_INLINE u32 row_mask(int dy) const {
    return (low_bits(2 * reach(dy) + 1) << (radius - reach(dy))) ^ (dy == 0 ? 1U << radius : 0);
  }

  EPIGRID_INLINE int neighbours() const {
    return (neighbourhood == Neighbourhood::kMoore ? 4 : 2) * radius * (radius + 1);
  }

  bool operator==(const Geometry&) const = default;
};

/// Returns the cells of a row's `column`th word that lie in the x range of `area`.
EPIGRID_INLINE u32 span_mask(const Rectangle& area, u32 column) {
  const u32 first = column * kWordBits;
  const u32 last = first + kWordBits;
  const u32 begin = clamped(area.x, first, last) - first;
  const u32 end = clamped(area.x + area.width, first, last) - first;
  return low_bits(static_cast<int>(end)) & ~low_bits(static_cast<int>(begin));
}

/// A view of bit planes. Bit p of a cell's compartment number is stored in plane p.
struct Planes {
  u32* words = nullptr;
  u64 stride = 0;

  EPIGRID_INLINE u32* plane(int index) const { return words + static_cast<u64>(index) * stride; }
  EPIGRID_INLINE Planes from_plane(int index) const { return {plane(index), stride}; }
  EPIGRID_INLINE Planes from(u64 word) const { return {words + word, stride}; }
};

}  // namespace epigrid::kernels
