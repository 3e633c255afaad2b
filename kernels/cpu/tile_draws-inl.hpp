// The leading planes of the uniforms, for a tile or for the vectors that are drawn at once.
// Included once per target, inside the target's namespace.

#define EPIGRID_EACH_DRAWN(v) \
  EPIGRID_UNROLL              \
  for (u32 v = 0; (v) < kVectorsAtOnce; ++(v))

using DrawnVectors = Array<Word, kVectorsAtOnce>;
using DrawnUniforms = std::array<Block<Word>, std::size_t{kSieveBlocks} * kVectorsAtOnce>;
using TileUniforms = std::array<TileBits, kSievePlanes>;

template <class Uniforms>
EPIGRID_INLINE auto& plane_of(Uniforms& uniform, u32 v, int plane) {
  return uniform[v * kSieveBlocks + plane / kBlockPlanes][plane % kBlockPlanes];
}

/// Where a tile's planes go, and whether another job has drawn them already.
struct TileDraws {
  TileUniforms* planes;
  bool is_drawn;

  /// Returns the planes of the tile at `word`. The caller must draw them unless `is_drawn`.
  EPIGRID_INLINE static TileDraws at(u64 word, const ChunkStep& step, const Staging& staging) {
    if (step.shared != nullptr) return of_cohort(word, step);
    return {reinterpret_cast<TileUniforms*>(staging.draws.data()), false};
  }

  EPIGRID_INLINE static TileDraws of_cohort(u64 word, const ChunkStep& step) {
    return {planes_of(*step.shared, word), claim(*step.shared, word, step.stream.step)};
  }

  EPIGRID_INLINE static TileUniforms* planes_of(const SharedDraws& shared, u64 word) {
    return reinterpret_cast<TileUniforms*>(shared.planes.data()) + word / kTileWords;
  }

  /// Returns whether a cohort has drawn a tile for this step. If not, the caller must draw it.
  EPIGRID_INLINE static bool claim(SharedDraws& shared, u64 word, u32 step) {
    return std::exchange(shared.steps[word / kTileWords], step) == step;
  }

  /// Draws the planes of the tile at `word`, in a chunk that ends at `end`. Vectors past the end
  /// are left as they were. `meanwhile(v)` may use the memory bus, which Philox leaves idle.
  template <class Meanwhile>
  EPIGRID_INLINE void draw(const VectorStream& stream, u64 word, u64 end,
                           const Meanwhile& meanwhile) const {
    TileUniforms& out = *planes;
    Word next_words = indices_from(word);
    const auto vectors =
        static_cast<u32>(std::min<u64>(divide_up(end - word, kLanes), kTileVectors));
    EPIGRID_NO_UNROLL
    for (u32 first = 0; first < vectors; first += kVectorsAtOnce) {
      DrawnVectors words;
      EPIGRID_EACH_DRAWN(v) {
        meanwhile(first + v);
        words[v] = next_words;
        next_words = next_words + Word(kLanes);
      }
      const DrawnUniforms uniform = stream.blocks<kSieveBlocks>(words, 0);
      EPIGRID_EACH_DRAWN(v) {
        EPIGRID_UNROLL
        for (int plane = 0; plane < kSievePlanes; ++plane)
          out[plane].set(first + v, plane_of(uniform, v, plane));
      }
    }
  }
};

// OwnUniforms and CohortUniforms give one_pass-inl.hpp the uniforms of `words`, which start at word
// `i` of the chunk.

/// The uniforms of a job that is in no cohort, which stay in registers.
struct OwnUniforms {
  static constexpr bool kIsInCache = false;

  EPIGRID_INLINE static DrawnUniforms at(const ChunkStep& /*step*/, const VectorStream& stream,
                                         const Chunk& /*chunk*/, u64 /*i*/,
                                         const DrawnVectors& words) {
    return stream.blocks<kSieveBlocks>(words, 0);
  }
};

struct CohortUniforms {
  /// A cohort is small, so its lattices are in the cache.
  static constexpr bool kIsInCache = true;

  EPIGRID_INLINE static DrawnUniforms at(const ChunkStep& step, const VectorStream& stream,
                                         const Chunk& chunk, u64 i, const DrawnVectors& /*words*/) {
    const u64 tile = chunk.begin + i / kTileWords * kTileWords;
    const TileDraws draws = TileDraws::of_cohort(tile, step);
    if (!draws.is_drawn) draws.draw(stream, tile, chunk.begin + chunk.size, [](u32 /*v*/) {});
    DrawnUniforms uniform;
    EPIGRID_EACH_DRAWN(v) {
      EPIGRID_UNROLL
      for (int plane = 0; plane < kSievePlanes; ++plane)
        plane_of(uniform, v, plane) = (*draws.planes)[plane][i / kLanes % kTileVectors + v];
    }
    return uniform;
  }
};
