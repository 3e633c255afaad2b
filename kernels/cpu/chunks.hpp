// The unit of work on the CPU: a run of consecutive words, small enough to stay in cache.
//
// Chunks and vectors ignore where rows end, so a narrow lattice fills its vectors too.
#pragma once

#include <hwy/aligned_allocator.h>

#include <vector>

#include "kernels/core/geometry.hpp"
#include "kernels/core/model_tables.hpp"

namespace epigrid::kernels {

inline constexpr u32 kMaxLanes = 16;
/// Chunks start at multiples of this many words, and arrays have as many to spare.
inline constexpr u32 kChunkAlignment = 4 * kMaxLanes;

/// For each byte, the positions of its set bits.
alignas(64) inline constexpr auto kSetBitPositions = [] {
  std::array<std::array<u32, 8>, 256> positions{};
  for (u32 byte = 0; byte < positions.size(); ++byte) {
    for (u32 bits = byte, i = 0; bits != 0; bits &= bits - 1)
      positions[byte][i++] = std::countr_zero(bits);
  }
  return positions;
}();

/// Zeroed words, aligned for any vector.
class WordBuffer {
 public:
  explicit WordBuffer(u64 count);
  u32* data() const { return words_.get(); }

 private:
  hwy::AlignedFreeUniquePtr<u32[]> words_;  // NOLINT(*-c-arrays): Highway's allocation type.
};

struct Chunk {
  u64 begin = 0;
  u32 size = 0;
  const u32* real = nullptr;  ///< For each word, the bits that are cells and not padding.
};

class Chunking {
 public:
  /// `chunk_words` is a multiple of kChunkAlignment.
  Chunking(const Geometry& geometry, u32 chunk_words);

  /// Enough rows that staging those above and below costs little, as far as the cache allows.
  static u32 preferred_words(const Geometry& geometry);

  u32 chunk_words() const { return chunk_words_; }
  u64 index_of(u64 word) const { return word / chunk_words_; }
  u64 count() const { return divide_up(geometry_.words(), chunk_words_); }
  Chunk at(u64 index) const;

 private:
  Geometry geometry_;
  u32 chunk_words_;
  u32 period_;
  std::vector<u32> real_;       ///< Rows of `period_` words; a chunk points into it.
  std::vector<u32> last_real_;  ///< The last chunk's own, with nothing past the lattice.
};

/// Where one thread stages a chunk's neighbour counts, and its windows on each contact set.
struct Staging {
  Staging(const Geometry& geometry, u32 chunk_words, const ModelTables& model);

  Planes counts() const { return {words.data(), length}; }
  /// For the sieve, which starts when the windows are no longer needed.
  Planes old_state() const { return {west(0), length}; }
  Planes decided(int plane_count) const { return {old_state().plane(plane_count), length}; }
  u32* west(int set) const {
    return words.data() + (kNearCountBits + std::size_t{3} * set) * length;
  }
  u32* centre(int set) const { return west(set) + length; }
  u32* east(int set) const { return centre(set) + length; }

  static std::size_t words_needed(const Geometry& geometry, u32 chunk_words,
                                  const ModelTables& model);

  /// Words from one staged row to the next: the pitch, or a chunk if rows are longer than that.
  u32 row_stride;
  std::size_t length;
  WordBuffer words;
};

}  // namespace epigrid::kernels
