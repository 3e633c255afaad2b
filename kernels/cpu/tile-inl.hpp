// Four vectors that go through a step together, sharing the cost of branching on the thresholds'
// bits. Included once per target, inside the target's namespace.

inline constexpr u32 kTileVectors = 4;
inline constexpr u32 kTileWords = kTileVectors * kLanes;
static_assert(kChunkAlignment % kTileWords == 0);

#define EPIGRID_EACH_VECTOR(v) \
  EPIGRID_UNROLL               \
  for (u32 v = 0; (v) < kTileVectors; ++(v))

using TileVectors = std::array<Word, kTileVectors>;

EPIGRID_INLINE Word load_vector(const u32* tile, u32 v) {
  return load(tile + std::size_t{v} * kLanes);
}

/// A tally for long runs. Carry-save adders (Harley and Seal) keep the ones and twos as bit planes,
/// so that only one vector in four has its bits counted.
struct BulkTally {
  Word ones;
  Word twos;
  Tally fours;

  EPIGRID_INLINE void add_four(const TileVectors& cells) {
    const Count<2, Word> first = add_three(cells[0], cells[1], ones);
    const Count<2, Word> second = add_three(cells[2], cells[3], first[0]);
    const Count<2, Word> carries = add_three(first[1], second[1], twos);
    ones = second[0];
    twos = carries[0];
    fours.add(carries[1], 0);
  }

  EPIGRID_INLINE u64 total() const {
    Tally rest{};
    rest.add(ones, 0);
    rest.add(twos, 1);
    return 4 * fours.total() + rest.total();
  }
};

template <int PlaneCount>
EPIGRID_INLINE void prefetch_tile(const Planes& planes, u64 word) {
  constexpr u32 kLineWords = 16;
  EPIGRID_UNROLL
  for (int p = 0; p < PlaneCount; ++p) {
    EPIGRID_UNROLL
    for (u32 i = 0; i < kTileWords; i += kLineWords) __builtin_prefetch(planes.plane(p) + word + i);
  }
}

/// One bit for each cell of a tile, in memory.
struct alignas(sizeof(Word)) TileBits {
  std::array<u32, kTileWords> words;

  EPIGRID_INLINE Word operator[](u32 v) const { return load(&words[std::size_t{v} * kLanes]); }
  EPIGRID_INLINE void set(u32 v, Word bits) { store(bits, &words[std::size_t{v} * kLanes]); }
};

/// The terms of PlaneTerms in pairs, each with the four sums that its two terms can make.
class TermTable {
 public:
  static constexpr int kSparsePairs = 2;  ///< The terms that are not zero below level 4.
  static constexpr int kAllPairs = std::tuple_size_v<PlaneTerms>;

  EPIGRID_INLINE void set_constants() {
    for (auto& pair : sums_) pair[0].words.fill(0);
    sums_[0][1].words.fill(kAllBits);
  }

  EPIGRID_INLINE void set_sparse_pairs(u32 v, const Count<kLevelBits, Word>& level) {
    sums_[0][2].set(v, level[0]);
    sums_[0][3].set(v, ~level[0]);
    set_pair(1, v, level[1], level[0]);
  }

  EPIGRID_INLINE void set_other_pairs(u32 v, const Count<kLevelBits, Word>& level) {
    set_pair(2, v, level[2], level[0]);
    set_pair(3, v, level[2] & level[1], level[0]);
    sums_[4][1].set(v, level[3]);
  }

  EPIGRID_INLINE const TileBits& sum(const PlaneTerms& terms, int pair) const {
    return sums_[pair][terms[pair]];
  }

 private:
  /// A pair's second term is its first times the lowest bit of the level.
  EPIGRID_INLINE void set_pair(int pair, u32 v, Word first, Word lowest) {
    sums_[pair][1].set(v, first);
    sums_[pair][2].set(v, first & lowest);
    sums_[pair][3].set(v, and_not(first, lowest));
  }

  std::array<std::array<TileBits, 4>, kAllPairs> sums_;
};

/// A tile's comparisons with one rule's threshold. A cell that is in neither set is tied.
struct TileComparison {
  TileVectors above;  ///< Means nothing for the cells that are below.
  TileVectors below;

  EPIGRID_INLINE void against_zero(const TileBits& uniform) {
    EPIGRID_EACH_VECTOR(v) above[v] = above[v] | uniform[v];
  }

  EPIGRID_INLINE void against_one(const TileBits& uniform) {
    EPIGRID_EACH_VECTOR(v) below[v] = below[v] | ~(above[v] | uniform[v]);
  }

  /// Compares with the plane that is the sum of `terms`, of which only `Pairs` pairs matter.
  template <int Pairs>
  EPIGRID_INLINE void against(const PlaneTerms& terms, const TermTable& table,
                              const TileBits& uniform) {
    EPIGRID_EACH_VECTOR(v) {
      const Word bits = uniform[v];
      Word differs = bits;
      EPIGRID_UNROLL
      for (int pair = 0; pair < Pairs; ++pair) differs = differs ^ table.sum(terms, pair)[v];
      above[v] = or_and(above[v], differs, bits);
      below[v] = below[v] | and_not(differs, above[v]);
    }
  }
};
