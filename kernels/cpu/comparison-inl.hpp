// A tile's comparisons with the top byte of a threshold, from the most significant plane down.
// Included once per target, inside the target's namespace.

/// All sixteen functions of the two low bits of the cells' levels, by their truth tables.
class TermTable {
 public:
  EPIGRID_INLINE void set_constants() {
    terms_.front().words.fill(0);
    terms_.back().words.fill(kAllBits);
  }

  EPIGRID_INLINE void set(u32 v, Word ones, Word twos) {
    set_with_complement(0b1010, v, ones);
    set_with_complement(0b1100, v, twos);
    set_with_complement(0b0110, v, ones ^ twos);
    set_with_complement(0b1000, v, ones & twos);
    set_with_complement(0b1110, v, ones | twos);
    set_with_complement(0b0010, v, and_not(ones, twos));
    set_with_complement(0b0100, v, and_not(twos, ones));
  }

  EPIGRID_INLINE const TileBits& operator[](u64 truth_table) const { return terms_[truth_table]; }

 private:
  EPIGRID_INLINE void set_with_complement(u32 truth_table, u32 v, Word cells) {
    terms_[truth_table].set(v, cells);
    terms_[truth_table ^ 0b1111U].set(v, ~cells);
  }

  std::array<TileBits, 16> terms_;
};

using TileUniforms = std::array<TileBits, kSievePlanes>;

/// A cell is tied if it is not below and not above.
struct TileComparison {
  TileVectors above;  ///< Means nothing for the cells that are below.
  TileVectors not_below;

  EPIGRID_INLINE Word passed_on(u32 v) const { return not_below[v] & above[v]; }
  EPIGRID_INLINE Word tied(u32 v) const { return and_not(not_below[v], above[v]); }

  EPIGRID_INLINE void against_zero(const TileBits& uniform) {
    EPIGRID_EACH_VECTOR(v) above[v] = above[v] | uniform[v];
  }

  EPIGRID_INLINE void against_zero_digit(const TileUniforms& uniform, int block) {
    EPIGRID_UNROLL
    for (int j = 0; j < kBlockPlanes; ++j) against_zero(uniform[block * kBlockPlanes + j]);
  }

  EPIGRID_INLINE void against_one(const TileBits& uniform) {
    EPIGRID_EACH_VECTOR(v) not_below[v] = not_below[v] & (above[v] | uniform[v]);
  }
};

/// A comparison with a threshold that depends on the level.
struct LevelComparison {
  std::array<Comparison<Word>, kTileVectors> cells;
  TileVectors fours;  ///< The cells at levels 4 to 7.
  TileVectors merged;

  /// Unless it is `Crowded`, no cell is above level 3.
  template <bool Crowded, bool WithMerged>
  EPIGRID_INLINE void compare(const SieveRule& rule, const TermTable& terms,
                              const TileUniforms& uniform) {
    const u64 zeros = std::countl_zero(static_cast<std::uint8_t>(
        (Crowded ? rule.any_level : rule.low_levels) | rule.merged.any_member));
    u64 plane = 0;
    EPIGRID_NO_UNROLL
    for (; plane < zeros; ++plane) {
      EPIGRID_EACH_VECTOR(v) cells[v].tied = and_not(cells[v].tied, uniform[plane][v]);
    }
    EPIGRID_NO_UNROLL
    for (; plane < kSievePlanes; ++plane) {
      const TileBits& low = terms[rule.terms[plane].low];
      const TileBits& change = terms[rule.terms[plane].change];
      const TileBits& merged_change = terms[rule.merged.change[plane]];
      EPIGRID_EACH_VECTOR(v) {
        Word threshold = low[v];
        if constexpr (Crowded) threshold = xor_and(threshold, fours[v], change[v]);
        if constexpr (WithMerged) threshold = xor_and(threshold, merged[v], merged_change[v]);
        cells[v].refine(uniform[plane][v], as_written(threshold));
      }
    }
  }
};
