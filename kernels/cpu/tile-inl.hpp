// Four vectors that go through a step together, sharing the cost of branching on the thresholds'
// bits. Included once per target, inside the target's namespace.

inline constexpr u32 kTileVectors = 4;
inline constexpr u32 kTileWords = kTileVectors * kLanes;
static_assert(kChunkAlignment % kTileWords == 0);

#define EPIGRID_EACH_VECTOR(v) \
  EPIGRID_UNROLL               \
  for (u32 v = 0; (v) < kTileVectors; ++(v))

using TileVectors = std::array<Word, kTileVectors>;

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
  static constexpr int kSparsePairs = 2;  ///< The terms that are not zero below k = 4.
  static constexpr int kAllPairs = std::tuple_size_v<PlaneTerms>;

  EPIGRID_INLINE void set_constants() {
    for (auto& pair : sums_) pair[0].words.fill(0);
    sums_[0][1].words.fill(kAllBits);
  }

  EPIGRID_INLINE Count<kNearCountBits, Word> k(u32 v) const {
    return {sums_[0][2][v], sums_[1][1][v], sums_[2][1][v], sums_[4][1][v]};
  }

  /// Fills the sparse pairs.
  EPIGRID_INLINE void set_k(u32 v, const Count<kNearCountBits, Word>& k) {
    sums_[0][2].set(v, k[0]);
    sums_[0][3].set(v, ~k[0]);
    set_pair(1, v, k[1], k[0]);
    sums_[2][1].set(v, k[2]);
    sums_[4][1].set(v, k[3]);
  }

  EPIGRID_INLINE void fill_other_pairs() {
    EPIGRID_EACH_VECTOR(v) {
      const Count<kNearCountBits, Word> bits = k(v);
      set_pair(2, v, bits[2], bits[0]);
      set_pair(3, v, bits[2] & bits[1], bits[0]);
    }
  }

  EPIGRID_INLINE const TileBits& sum(const PlaneTerms& terms, int pair) const {
    return sums_[pair][terms[pair]];
  }

 private:
  /// A pair's second term is its first times the lowest bit of k.
  EPIGRID_INLINE void set_pair(int pair, u32 v, Word first, Word lowest) {
    sums_[pair][1].set(v, first);
    sums_[pair][2].set(v, first & lowest);
    sums_[pair][3].set(v, and_not(first, lowest));
  }

  std::array<std::array<TileBits, 4>, kAllPairs> sums_;
};

template <int P>
struct Tile {
  TileBits index;  ///< Not bits: each word's index in the lattice.
  std::array<TileBits, P> now;
  TermTable terms;
  TileBits no_contact;
  /// Entry s has the cells that need no more comparing with their compartment's rule s.
  std::array<TileBits, kMaxTabulatedRules> closed;

  EPIGRID_INLINE Cells<P, Word> cells(u32 v) const {
    Cells<P, Word> result;
    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) result.plane[p] = now[p][v];
    return result;
  }

  EPIGRID_INLINE void set(u32 v, const Cells<P, Word>& cells,
                          const Count<kNearCountBits, Word>& k) {
    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) now[p].set(v, cells.plane[p]);
    terms.set_k(v, k);
    no_contact.set(v, ~nonzero(k));
  }
};

/// A tile's comparisons with one rule's threshold. A cell that is in neither set is tied.
struct TileComparison {
  TileVectors above;  ///< Means nothing for the cells that are below.
  TileVectors below;

  EPIGRID_INLINE void clear_ties_in(u32* words) const {
    EPIGRID_EACH_VECTOR(v) {
      u32* vector = words + std::size_t{v} * kLanes;
      store((above[v] | below[v]) & load(vector), vector);
    }
  }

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
