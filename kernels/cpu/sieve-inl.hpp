// The first stage of a step. Included once per target, inside the target's namespace.
//
// Drawing planes until a whole vector is decided would take three Philox blocks or more, though two
// decide all but about one cell in 256. The sieve moves the cells that those two decide, and leaves
// the others as they are, for settle-inl.hpp.

template <int P>
class Sieve {
 public:
  Sieve(const SieveRules& rules, const VectorStream& stream)
      : stream_(stream), rules_(rules.sieve()) {
    terms_.set_constants();
  }

  /// Holds a tile's present state, for the next `advance`.
  EPIGRID_INLINE void take(u32 v, const Cells<P, Word>& cells) {
    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) now_[p].set(v, cells.plane[p]);
  }

  EPIGRID_INLINE Cells<P, Word> cells(u32 v) const {
    Cells<P, Word> result;
    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) result.plane[p] = now_[p][v];
    return result;
  }

  /// Each of the arguments starts at the tile, and `next` has the present state too. Returns the
  /// cells that are decided.
  EPIGRID_INLINE TileVectors advance(u32 first_word, const u32* real, const Planes& levels,
                                     const Planes& next) {
    draw(first_word);
    TileVectors decided;
    EPIGRID_EACH_VECTOR(v) decided[v] = Word(kAllBits);
    for (const SieveRule& rule : rules_) {
      TileComparison comparison = begin(rule, real);
      if (rule.kind >= SieveRule::Kind::kByLevel) {
        compare_by_level(rule, levels, comparison);
      } else {
        compare_constant(rule, levels, comparison);
      }
      if (rule.leads) {
        EPIGRID_EACH_VECTOR(v) {
          closed_.set(v, closed_[v] | ~and_not(comparison.above[v], comparison.below[v]));
        }
      }
      if (rule.kind == SieveRule::Kind::kBound) {
        EPIGRID_EACH_VECTOR(v)
          decided[v] = decided[v] & and_not(comparison.above[v], comparison.below[v]);
      } else if (rule.any_level == 0) {  // So rare a move cannot be decided here, only ruled out.
        EPIGRID_EACH_VECTOR(v) decided[v] = decided[v] & comparison.above[v];
      } else {
        EPIGRID_EACH_VECTOR(v)
          decided[v] = decided[v] & (comparison.above[v] | comparison.below[v]);
        move(rule, comparison.below, next);
      }
    }
    return decided;
  }

  u64 infections() const { return infections_.total(); }

 private:
  HWY_NOINLINE void draw(u32 first_word) {
    Word words = indices_from(first_word);
    EPIGRID_NO_UNROLL
    for (u32 v = 0; v < kTileVectors; ++v, words = words + Word(kLanes)) {
      const auto blocks = stream_.blocks<kSieveBlocks>(words, 0);
      EPIGRID_UNROLL
      for (int b = 0; b < kSieveBlocks; ++b) {
        EPIGRID_UNROLL
        for (int j = 0; j < kBlockPlanes; ++j) uniform_[b * kBlockPlanes + j].set(v, blocks[b][j]);
        nonzero_digit_[b].set(v, nonzero(blocks[b]));
      }
    }
  }

  /// The cells that the rule does not concern count as above.
  EPIGRID_INLINE TileComparison begin(const SieveRule& rule, const u32* real) {
    TileComparison comparison;
    EPIGRID_EACH_VECTOR(v) comparison.below[v] = Word(0);
    if (rule.follows) {
      EPIGRID_EACH_VECTOR(v) comparison.above[v] = closed_[v];
      return comparison;
    }
    EPIGRID_EACH_VECTOR(v) comparison.above[v] = cells(v).outside(rule.from);
    if (rule.has_padding) {
      EPIGRID_EACH_VECTOR(v) comparison.above[v] = comparison.above[v] | ~load_vector(real, v);
    }
    if (rule.leads) {
      EPIGRID_EACH_VECTOR(v) closed_.set(v, comparison.above[v]);
    }
    return comparison;
  }

  EPIGRID_INLINE void compare_constant(const SieveRule& rule, const Planes& levels,
                                       TileComparison& comparison) const {
    if (rule.kind == SieveRule::Kind::kConstantWithoutContact) {
      EPIGRID_EACH_VECTOR(v)
        comparison.above[v] = comparison.above[v] | nonzero(load_levels(levels, v * kLanes));
    }
    const u32 byte = rule.any_level;
    EPIGRID_UNROLL
    for (int b = 0; b < kSieveBlocks; ++b) {
      const int lowest = kSievePlanes - (b + 1) * kBlockPlanes;
      if (((byte >> lowest) & low_bits(kBlockPlanes)) == 0) {
        comparison.against_zero(nonzero_digit_[b]);
        continue;
      }
      EPIGRID_UNROLL
      for (int plane = b * kBlockPlanes; plane < (b + 1) * kBlockPlanes; ++plane) {
        reload_from_memory();
        if (has_bit(byte, kSievePlanes - 1 - plane)) {
          comparison.against_one(uniform_[plane]);
        } else {
          comparison.against_zero(uniform_[plane]);
        }
      }
    }
  }

  template <int Pairs>
  EPIGRID_INLINE void compare_terms(const SieveRule& rule, int first_plane, int zeros,
                                    TileComparison& comparison) const {
    int plane = first_plane;
    for (; plane < zeros; ++plane) comparison.against_zero(uniform_[plane]);
    EPIGRID_NO_UNROLL
    for (; plane < kSievePlanes; ++plane)
      comparison.against<Pairs>(rule.terms[plane], terms_, uniform_[plane]);
  }

  EPIGRID_INLINE void compare_by_level(const SieveRule& rule, const Planes& levels,
                                       TileComparison& comparison) {
    const int zeros = rule.leading_zeros;
    for (int plane = 0; plane < zeros; ++plane) comparison.against_zero(uniform_[plane]);
    const Word always(rule.zero_without_contact ? 0 : kAllBits);
    Word any_crowded(0);
    EPIGRID_EACH_VECTOR(v) {
      const Count<kLevelBits, Word> level = load_levels(levels, v * kLanes);
      const Word crowded = level[2] | level[3];
      terms_.set_sparse_pairs(v, level);
      any_crowded = any_crowded | and_not(crowded, comparison.above[v]);
      // Cells that cannot move would tie with their zero as often as any others.
      comparison.above[v] = comparison.above[v] | ~(crowded | level[0] | level[1] | always);
    }
    if (any(any_crowded)) {
      EPIGRID_EACH_VECTOR(v) terms_.set_other_pairs(v, load_levels(levels, v * kLanes));
      compare_terms<TermTable::kAllPairs>(rule, zeros, zeros, comparison);
    } else {
      compare_terms<TermTable::kSparsePairs>(rule, zeros, rule.sparse_leading_zeros, comparison);
    }
  }

  EPIGRID_INLINE void move(const SieveRule& rule, const TileVectors& moved, const Planes& next) {
    const u32 flips = rule.flips;
    if (rule.infects) infections_.add_four(moved);
    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) {
      if (!has_bit(flips, p)) continue;
      EPIGRID_EACH_VECTOR(v)
        store(load_vector(next.plane(p), v) ^ moved[v], next.plane(p) + std::size_t{v} * kLanes);
    }
  }

  std::array<TileBits, P> now_;
  std::array<TileBits, kSievePlanes> uniform_;
  std::array<TileBits, kSieveBlocks> nonzero_digit_;
  TileBits closed_;  ///< The cells that the last rule did not pass on.
  TermTable terms_;
  BulkTally infections_{};
  const VectorStream& stream_;
  std::span<const SieveRule> rules_;
};
