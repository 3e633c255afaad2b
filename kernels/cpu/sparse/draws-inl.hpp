// The uniforms of the sparse step. Included once per target, inside the target's namespace.

/// Offsets within a batch of words, with two vectors to spare.
using BatchList = std::array<u32, kSparseBatchWords + 2 * kLanes>;

/// The uniforms of a batch of words, which the offsets here are counted from.
struct BatchDraws {
  TileUniforms* tiles;  ///< The top bytes.
  Planes zeros;         ///< The planes of LeadingZeros.
  u32 first_word;
  u32 size;
  const u32* real;

  /// Fills the planes of `zeros` that a tile's top bytes tell. Draws those unless `is_drawn`.
  EPIGRID_INLINE void fill_tile(const VectorStream& stream, u32 tile, bool is_drawn) const {
    TileUniforms& planes = tiles[tile / kTileWords];
    const Planes out = zeros;
    const u32 end = std::min(tile + kTileWords, size);
    Word next_words = indices_from(first_word + tile);
    EPIGRID_NO_UNROLL
    for (u32 i = tile; i < end; i += kVectorsAtOnce * kLanes) {
      const u32 first = (i - tile) / kLanes;
      DrawnUniforms uniform;
      if (is_drawn) {
        EPIGRID_EACH_DRAWN(v) {
          EPIGRID_UNROLL
          for (int p = 0; p < kSievePlanes; ++p) plane_of(uniform, v, p) = planes[p][first + v];
        }
      } else {
        DrawnVectors words;
        EPIGRID_EACH_DRAWN(v) {
          words[v] = next_words;
          next_words = next_words + Word(kLanes);
        }
        uniform = stream.blocks<kSieveBlocks>(words, 0);
      }
      EPIGRID_EACH_DRAWN(v) {
        u32* target = out.words + i + u64{v} * kLanes;
        Word cells = load_vector(real + i, v);
        store(cells, target);
        EPIGRID_UNROLL
        for (int p = 0; p < kSievePlanes; ++p) {
          planes[p].set(first + v, plane_of(uniform, v, p));
          cells = and_not(cells, plane_of(uniform, v, p));
          store(cells, target += out.stride);
        }
        EPIGRID_UNROLL
        for (int j = 0; j < kBlockPlanes; ++j) store(Word(0), target += out.stride);
      }
    }
  }

  /// Fills the last planes of `zeros` in some tiles. One word in eight has a top byte of 0,
  /// so this takes an eighth of the draws that all words would.
  HWY_NOINLINE void add_third_digit(const VectorStream& stream, std::span<const u32> fresh) const {
    const Planes out{zeros.plane(kSievePlanes), zeros.stride};
    BatchList low_words;
    u32* end = low_words.data();
    for (const u32 tile : fresh) {
      for (u32 i = tile; i < std::min(tile + kTileWords, size); i += kLanes)
        end = append_offsets(load(out.words + i), Word(i), end);
    }
    store(Word(0), end);
    store(Word(0), end + kLanes);
    const u64 count = end - low_words.data();
    std::array<BatchList, kBlockPlanes> digits;  // NOLINT(*-member-init): written before read.
    // Each round of Philox waits for the one before, so two vectors take little longer than one.
    for (u64 i = 0; i < count; i += u64{2} * kLanes) {
      const Array<Word, 2> words{load(&low_words[i]) + Word(first_word),
                                 load(&low_words[i + kLanes]) + Word(first_word)};
      const auto pair = stream.blocks<1>(words, kSieveBlocks);
      EPIGRID_UNROLL
      for (int j = 0; j < kBlockPlanes; ++j) {
        store(pair[0][j], &digits[j][i]);
        store(pair[1][j], &digits[j][i + kLanes]);
      }
    }
    EPIGRID_NO_UNROLL
    for (u64 i = 0; i < count; ++i) {
      u32* target = out.words + low_words[i];
      u32 cells = *target;
      EPIGRID_UNROLL
      for (int j = 0; j < kBlockPlanes; ++j) *(target += out.stride) = cells &= ~digits[j][i];
    }
  }

  /// Returns the top byte of one cell's uniform, at the cell's position in its word.
  EPIGRID_INLINE u64 shifted_top_byte(u32 offset, u32 cell) const {
    u64 byte = 0;
    EPIGRID_UNROLL
    for (const TileBits& plane : tiles[offset / kTileWords])
      byte = 2 * byte + (plane.words[offset % kTileWords] & cell);
    return byte;
  }
};
