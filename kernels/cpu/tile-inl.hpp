// Four vectors that go through a step together, sharing the cost of branching on the thresholds'
// bits. Included once per target, inside the target's namespace.

inline constexpr u32 kTileVectors = 4;
inline constexpr u32 kTileWords = kTileVectors * kLanes;
static_assert(kChunkAlignment % kTileWords == 0);

#define EPIGRID_EACH_VECTOR(v) \
  EPIGRID_UNROLL               \
  for (u32 v = 0; (v) < kTileVectors; ++(v))

using TileVectors = Array<Word, kTileVectors>;

EPIGRID_INLINE Word load_vector(const u32* tile, u32 v) {
  return load(tile + std::size_t{v} * kLanes);
}

EPIGRID_INLINE void store_vector(Word word, u32* tile, u32 v) {
  store(word, tile + std::size_t{v} * kLanes);
}

/// A tally for long runs. Carry-save adders (Harley and Seal) keep the ones and twos as bit planes,
/// so that only one vector in four has its bits counted.
struct BulkTally {
  Word ones;
  Word twos;
  Tally fours;

  EPIGRID_INLINE void clear() {
    ones = twos = as_written(Word(0));  // GCC would make the zeros a slow string instruction.
    fours = Tally{};
  }

  EPIGRID_INLINE void add_four(const TileVectors& cells) {
    const Count<2, Word> first = add_three(cells[0], cells[1], ones);
    const Count<2, Word> second = add_three(cells[2], cells[3], first[0]);
    const Count<2, Word> carries = add_three(first[1], second[1], twos);
    ones = second[0];
    twos = carries[0];
    fours.add(carries[1], 0);
  }

  /// Counts each cell 2^shift times.
  EPIGRID_INLINE void add_to(Tally& sum, int shift) const {
    sum.add(ones, shift);
    sum.add(twos, shift + 1);
    sum.add(fours, shift + 2);
  }

  EPIGRID_INLINE u64 total() const {
    Tally sum{};
    add_to(sum, 0);
    return sum.total();
  }
};

/// One bit for each cell of a tile, in memory.
struct alignas(sizeof(Word)) TileBits {
  std::array<u32, kTileWords> words;

  EPIGRID_INLINE Word operator[](u32 v) const { return load(&words[std::size_t{v} * kLanes]); }
  EPIGRID_INLINE void set(u32 v, Word bits) { store(bits, &words[std::size_t{v} * kLanes]); }
};
