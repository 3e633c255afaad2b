#include "kernels/cpu/sparse/contact_counts.hpp"

#include <utility>

namespace epigrid::kernels {
namespace {

/// Adds 1 to the bit-sliced counts of some cells of a word, or with a `sign` of all ones takes 1
/// off.
EPIGRID_INLINE void change_counts(u32* word, u64 stride, u64 bits, u32 cells, u32 sign) {
  EPIGRID_UNROLL
  for (u64 p = 0; p < kMaxCountBits; ++p, word += stride) {
    if (p >= kLevelBits && p >= bits) break;
    const u32 before = *word;
    *word = before ^ cells;
    cells &= before ^ sign;
  }
}

}  // namespace

ContactCounts::ContactCounts(const Geometry& geometry, std::size_t sets, u32 chunk_words)
    : geometry_(geometry),
      bits_(count_planes(geometry)),
      stride_(chunk_words + kMaxLanes),
      words_(words_needed(geometry, sets, chunk_words)),
      max_changes_(geometry.words() <= chunk_words ? 4 + geometry.words() / 16 : 0),
      changes_(max_changes_ + 1) {
  for (int dy = -geometry.radius; dy <= geometry.radius; ++dy)
    rows_[dy + geometry.radius] = geometry.row_mask(dy);
}

u64 ContactCounts::words_needed(const Geometry& geometry, std::size_t sets, u32 chunk_words) {
  // The sparse step reads the first set's planes even in a model that has no contacts.
  return std::max<u64>(sets, 1) * count_planes(geometry) * (chunk_words + kMaxLanes);
}

void ContactCounts::change_one_by_one(const Planes& counts, int x, int y, u32 sign) const {
  const Geometry geometry = geometry_;
  for (int dy = -geometry.radius; dy <= geometry.radius; ++dy) {
    const u32 row = geometry.wrapped(y + dy, geometry.height);
    for (int dx = -geometry.reach(dy); row < geometry.height && dx <= geometry.reach(dy); ++dx) {
      const u32 at = geometry.wrapped(x + dx, geometry.width);
      if (at >= geometry.width || (dx == 0 && dy == 0)) continue;
      change_counts(counts.words + u64{row} * geometry.pitch() + at / kWordBits, counts.stride,
                    bits_, 1U << at % kWordBits, sign);
    }
  }
}

template <bool RadiusOne>
EPIGRID_INLINE void ContactCounts::change_around(const Planes& counts, u32 word, int bit,
                                                 u32 sign) const {
  const u32 radius = RadiusOne ? 1 : geometry_.radius;
  const u64 bits = RadiusOne ? kLevelBits : bits_;
  const u32 pitch = geometry_.pitch();
  const u32 y = word / pitch;
  const u32 x = word % pitch * kWordBits + bit;
  if (std::min(x, y) < radius || x + radius >= geometry_.width || y + radius >= geometry_.height)
    return change_one_by_one(counts, static_cast<int>(x), static_cast<int>(y), sign);
  const u32 corner = (word - radius * pitch) * kWordBits + bit - radius;
  const u32 shift = corner % kWordBits;
  u32* words = counts.words + corner / kWordBits;
  const bool spans_two_words = shift + 2 * radius >= kWordBits;
  for (u32 row = 0; row <= 2 * radius; ++row, words += pitch) {
    const u64 cells = u64{rows_[row]} << shift;
    change_counts(words, counts.stride, bits, static_cast<u32>(cells), sign);
    if (spans_two_words) [[unlikely]]
      change_counts(words + 1, counts.stride, bits, static_cast<u32>(cells >> kWordBits), sign);
  }
}

void ContactCounts::update(const SparseRules& rules, const ModelTables& model) {
  const u64 count = std::exchange(change_count_, 0);
  if (count > max_changes_ || max_changes_ == 0) return forget();
  for (const MovedCell& moved : std::span(changes_).first(count)) {
    const Move& move = rules.moves()[moved.move];
    for (u32 left = move.changed_sets & current_; left != 0; left &= left - 1) {
      const int set = lowest_bit(left);
      const u32 sign = spread_bit(rules.counted_sets()[set].members, model.rules[move.rule].from);
      if (geometry_.radius == 1) {
        change_around<true>(planes(set), moved.word, lowest_bit(moved.cell), sign);
      } else {
        change_around<false>(planes(set), moved.word, lowest_bit(moved.cell), sign);
      }
    }
  }
}

}  // namespace epigrid::kernels
