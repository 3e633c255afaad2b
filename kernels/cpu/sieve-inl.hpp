// The step of a tabulated model. Included once per target, inside the target's namespace.
//
// Drawing planes until a whole vector is decided would take three Philox blocks, though two decide
// nine words in ten. So every word passes a first sieve of two blocks, and only the words with a
// tie go on, packed into full tiles again, through further sieves of one block each.

/// A chunk's arrays, each from the chunk's first word on.
struct SievePlanes {
  Planes now;
  Planes next;
  Planes counts;
  Planes decided;  ///< Plane s has the cells that are not tied with their compartment's rule s.
};

template <int P>
class Sieve {
 public:
  Sieve(const SievePlanes& planes, u64 first_word, const SieveRules& rules, const Stream& stream)
      : stream_(stream), rules_(rules), planes_(planes), first_word_(static_cast<u32>(first_word)) {
    tile_.terms.set_constants();
    for (Queue& queue : queues_) queue.size = 0;
  }

  /// Before each `advance`, fill its state, its k and, as `closed[0]`, its padding.
  Tile<P>& tile() { return tile_; }

  /// Applies the step to the tile at `offset`, whose present state is already in the next planes
  /// too.
  EPIGRID_INLINE void advance(u64 offset) {
    const Word first = indices_from(first_word_ + offset);
    EPIGRID_EACH_VECTOR(v) tile_.index.set(v, first | Word(v * kLanes));
    const Planes decided = planes_.decided.from(offset);
    sift<kFirstBlocks>(0, planes_.next.from(offset), decided);

    TileVectors settled;
    EPIGRID_EACH_VECTOR(v) settled[v] = load(decided.words + std::size_t{v} * kLanes);
    for (int slot = 1; slot < rules_.slots; ++slot) {
      EPIGRID_EACH_VECTOR(v)
        settled[v] = settled[v] & load(decided.plane(slot) + std::size_t{v} * kLanes);
    }
    Queue& queue = queues_[0];
    u64 size = queue.size;
    EPIGRID_EACH_VECTOR(v) {
      size +=
          pack_offsets(~settled[v], static_cast<u32>(offset) + v * kLanes, &queue.offsets[size]);
    }
    queue.size = size;
    if (size >= kTileWords) resolve(0);
  }

  /// Decides the ties that are still waiting, and returns the number of infections.
  u64 finish() {
    for (int depth = 0; depth < kLaterSieves; ++depth) {
      if (queues_[depth].size != 0) resolve(depth);
    }
    return gained_.total() - lost_.total();
  }

 private:
  static constexpr int kFirstBlocks = 2;
  static constexpr int kLaterSieves = kUniformBlocks - kFirstBlocks;

  /// Words waiting for a later sieve: less than a tile, and what one more tile can add.
  struct Queue {
    std::array<u32, std::size_t{2} * kTileWords> offsets;
    u64 size;
  };

  template <int Blocks>
  HWY_NOINLINE void draw(int first_block) {
    EPIGRID_NO_UNROLL
    for (u32 v = 0; v < kTileVectors; ++v) {
      const auto blocks = stream_.blocks<Blocks>(tile_.index[v], first_block);
      EPIGRID_UNROLL
      for (int b = 0; b < Blocks; ++b) {
        EPIGRID_UNROLL
        for (int j = 0; j < kBlockPlanes; ++j) uniform_[b * kBlockPlanes + j].set(v, blocks[b][j]);
        nonzero_digit_[b].set(v, nonzero(blocks[b]));
      }
    }
  }

  template <int Blocks>
  EPIGRID_INLINE void compare_constant(u32 threshold, TileComparison& comparison) const {
    EPIGRID_UNROLL
    for (int b = 0; b < Blocks; ++b, threshold <<= kBlockPlanes) {
      if (threshold >> (kWordBits - kBlockPlanes) == 0) {
        comparison.against_zero(nonzero_digit_[b]);
        continue;
      }
      EPIGRID_UNROLL
      for (int j = 0; j < kBlockPlanes; ++j) {
        if (has_bit(threshold, kWordBits - 1 - j)) {
          comparison.against_one(uniform_[b * kBlockPlanes + j]);
        } else {
          comparison.against_zero(uniform_[b * kBlockPlanes + j]);
        }
      }
    }
  }

  template <int Blocks, int Pairs>
  EPIGRID_INLINE void compare_terms(const TermTable& table, const PlaneTerms* terms, int zeros,
                                    TileComparison& comparison) const {
    EPIGRID_UNROLL
    for (int plane = 0; plane < Blocks * kBlockPlanes; ++plane) {
      reload_from_memory();
      if (plane < kBlockPlanes && plane < zeros) {
        comparison.against_zero(uniform_[plane]);
      } else {
        comparison.against<Pairs>(terms[plane], table, uniform_[plane]);
      }
    }
  }

  template <int Blocks>
  EPIGRID_INLINE void compare_by_level(TermTable& table, const SieveRule& rule, int first_plane,
                                       TileComparison& comparison) const {
    if (rule.leading_zeros > first_plane) comparison.against_zero(uniform_[0]);
    Word crowded(0);
    EPIGRID_EACH_VECTOR(v) {
      const Count<kNearCountBits, Word> k = table.k(v);
      crowded = crowded | and_not(k[2] | k[3], comparison.above[v]);
    }
    const PlaneTerms* terms = &rule.terms[first_plane];
    if (any(crowded)) {
      table.fill_other_pairs();
      compare_terms<Blocks, TermTable::kAllPairs>(table, terms, rule.leading_zeros - first_plane,
                                                  comparison);
    } else {
      compare_terms<Blocks, TermTable::kSparsePairs>(
          table, terms, rule.sparse_leading_zeros - first_plane, comparison);
    }
  }

  template <int Blocks, bool ByLevel>
  EPIGRID_INLINE void sift_rule(int first_block, const SieveRule& rule, const Planes& next,
                                u32* decided) {
    Tile<P>& tile = tile_;
    // In the first sieve, only padding is closed.
    const TileBits& closed = tile.closed[Blocks == kFirstBlocks ? 0 : rule.slot];
    TileComparison comparison;
    EPIGRID_EACH_VECTOR(v) {
      comparison.above[v] = tile.cells(v).outside(rule.from) | closed[v];
      comparison.below[v] = Word(0);
    }
    const int first_plane = first_block * kBlockPlanes;
    if constexpr (ByLevel) {
      if (rule.zero_without_contact) comparison.against_zero(tile.no_contact);
      compare_by_level<Blocks>(tile.terms, rule, first_plane, comparison);
    } else if (Blocks == kFirstBlocks && rule.leading_zeros >= Blocks * kBlockPlanes) {
      // So rare a move cannot be decided here, only ruled out.
      comparison.against_zero(nonzero_digit_[0]);
      comparison.against_zero(nonzero_digit_[1]);
      return comparison.clear_ties_in(decided);
    } else {
      compare_constant<Blocks>(rule.any_level << first_plane, comparison);
    }
    if (first_block + Blocks == kUniformBlocks) {  // A tie in all 32 bits is below if certain.
      tile.terms.fill_other_pairs();
      comparison.against<TermTable::kAllPairs>(rule.terms.back(), tile.terms, TileBits{});
    }
    comparison.clear_ties_in(decided);

    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) {
      if (!has_bit(rule.flips, p)) continue;
      EPIGRID_EACH_VECTOR(v) {
        u32* words = next.plane(p) + std::size_t{v} * kLanes;
        store(load(words) ^ comparison.below[v], words);
      }
    }
    if (rule.infections != 0) (rule.infections > 0 ? gained_ : lost_).add_four(comparison.below);
  }

  /// Decides what the next blocks can, and flips those cells in `next`.
  template <int Blocks>
  HWY_NOINLINE void sift(int first_block, const Planes next, const Planes decided) {
    if constexpr (Blocks == kFirstBlocks) first_block = 0;  // Lets the compiler fold it.
    draw<Blocks>(first_block);
    for (int slot = 0, slots = rules_.slots; slot < slots; ++slot) {
      EPIGRID_EACH_VECTOR(v) store(Word(kAllBits), decided.plane(slot) + std::size_t{v} * kLanes);
    }
    for (const SieveRule& rule : rules_.by_level) {
      sift_rule<Blocks, true>(first_block, rule, next, decided.plane(rule.slot));
    }
    for (const SieveRule& rule : rules_.constant) {
      sift_rule<Blocks, false>(first_block, rule, next, decided.plane(rule.slot));
    }
  }

  EPIGRID_INLINE static void gather(const u32* plane, const u32* offsets, TileBits& out) {
    EPIGRID_UNROLL
    for (u32 i = 0; i < kTileWords; ++i) out.words[i] = plane[offsets[i]];
  }

  EPIGRID_INLINE void gather_tile(const u32* offsets, u64 size) {
    std::array<TileBits, P + kNearCountBits> rows;
    const SievePlanes planes = planes_;
    for (u32 i = 0; i < kTileWords; ++i) {
      const u64 offset = offsets[i];
      tile_.index.words[i] = first_word_ + offsets[i];
      EPIGRID_UNROLL
      for (int p = 0; p < P; ++p) rows[p].words[i] = planes.now.plane(p)[offset];
      EPIGRID_UNROLL
      for (int bit = 0; bit < kNearCountBits; ++bit)
        rows[P + bit].words[i] = planes.counts.plane(bit)[offset];
    }
    for (int slot = 0; slot < rules_.slots; ++slot) {
      TileBits& closed = tile_.closed[slot];
      gather(planes.decided.plane(slot), offsets, closed);
      std::fill(closed.words.begin() + size, closed.words.end(), kAllBits);
    }
    const Planes gathered{rows[0].words.data(), kTileWords};
    EPIGRID_EACH_VECTOR(v) {
      const u64 i = u64{v} * kLanes;
      tile_.set(v, load_cells<P>(gathered, i),
                load_near_counts({gathered.plane(P), kTileWords}, i));
    }
  }

  /// Takes up to a tile of words from the end of a queue through its sieve.
  HWY_NOINLINE void resolve(int depth) {
    Queue& queue = queues_[depth];
    const u64 size = std::min<u64>(queue.size, kTileWords);
    queue.size -= size;
    u32* const offsets = &queue.offsets[queue.size];
    std::fill(offsets + size, offsets + kTileWords, 0);
    gather_tile(offsets, size);

    std::array<u32, std::size_t{P} * kTileWords> flips{};
    std::array<u32, std::size_t{kMaxTabulatedRules} * kTileWords> decided;
    sift<1>(kFirstBlocks + depth, {flips.data(), kTileWords}, {decided.data(), kTileWords});
    const SievePlanes planes = planes_;
    for (u64 i = 0; i < size; ++i) {
      const u64 offset = offsets[i];
      EPIGRID_UNROLL
      for (int p = 0; p < P; ++p) planes.next.plane(p)[offset] ^= flips[p * kTileWords + i];
    }
    if (depth + 1 == kLaterSieves) return;

    const int slots = rules_.slots;
    std::array<u32, std::size_t{kTileWords} + kLanes> tied;
    u64 ties = 0;
    EPIGRID_EACH_VECTOR(v) {
      Word settled(kAllBits);
      for (int slot = 0; slot < slots; ++slot)
        settled = settled & load(&decided[slot * kTileWords + v * kLanes]);
      ties += pack_offsets(~settled, v * kLanes, &tied[ties]);
    }
    Queue& later = queues_[depth + 1];
    for (const u32 i : std::span(tied.data(), ties)) {
      for (int slot = 0; slot < slots; ++slot) {
        planes.decided.plane(slot)[offsets[i]] = decided[slot * kTileWords + i];
      }
      later.offsets[later.size++] = offsets[i];
    }
    if (later.size >= kTileWords) resolve(depth + 1);
  }

  VectorStream stream_;
  Tile<P> tile_;
  std::array<TileBits, std::size_t{kFirstBlocks} * kBlockPlanes> uniform_;
  std::array<TileBits, kFirstBlocks> nonzero_digit_;
  BulkTally gained_{};
  BulkTally lost_{};
  std::array<Queue, kLaterSieves> queues_;
  const SieveRules& rules_;
  SievePlanes planes_;
  u32 first_word_;
};
