// A tile's comparisons with the top byte of a threshold, from the most significant plane down.
// Included once per target, inside the target's namespace.

/// The sums that PlaneTerms chooses from.
class TermTable {
 public:
  EPIGRID_INLINE void set_constants() {
    for (const int first : kFirstSums) sums_[first].words.fill(0);
    sums_[1].words.fill(kAllBits);
  }

  EPIGRID_INLINE void set_first_group(u32 v, Word ones, Word twos) {
    const std::array<Word, 3> sums{ones, twos, ones ^ twos};
    EPIGRID_UNROLL
    for (int i = 0; i < 3; ++i) {
      sums_[2 * i + 2].set(v, sums[i]);
      sums_[2 * i + 3].set(v, ~sums[i]);
    }
  }

  EPIGRID_INLINE void set_second_group(u32 v, const Count<kLevelBits, Word>& level) {
    set_pair(kFirstSums[1], v, level[2], level[0]);
  }

  EPIGRID_INLINE void set_other_groups(u32 v, const Count<kLevelBits, Word>& level) {
    set_pair(kFirstSums[2], v, level[2] & level[1], level[0]);
    sums_[kFirstSums[3] + 1].set(v, level[3]);
  }

  EPIGRID_INLINE const TileBits& sum(const PlaneTerms& terms, int group) const {
    return sums_[terms[group]];
  }

 private:
  /// A pair's second term is its first times the lowest bit of the level.
  EPIGRID_INLINE void set_pair(int first_sum, u32 v, Word first, Word lowest) {
    sums_[first_sum + 1].set(v, first);
    sums_[first_sum + 2].set(v, first & lowest);
    sums_[first_sum + 3].set(v, and_not(first, lowest));
  }

  std::array<TileBits, kSums> sums_;
};

/// A cell is tied if it is not below and not above.
struct TileComparison {
  TileVectors above;  ///< Means nothing for the cells that are below.
  TileVectors not_below;

  EPIGRID_INLINE Word passed_on(u32 v) const { return not_below[v] & above[v]; }
  EPIGRID_INLINE Word tied(u32 v) const { return and_not(not_below[v], above[v]); }

  EPIGRID_INLINE void against_zero(const TileBits& uniform) {
    EPIGRID_EACH_VECTOR(v) above[v] = above[v] | uniform[v];
  }

  EPIGRID_INLINE void against_one(const TileBits& uniform) {
    EPIGRID_EACH_VECTOR(v) not_below[v] = not_below[v] & (above[v] | uniform[v]);
  }

  /// Compares with a plane by level, of whose terms only `Groups` groups matter.
  template <int Groups>
  EPIGRID_INLINE void against(const PlaneTerms& terms, const TermTable& table,
                              const TileBits& uniform) {
    EPIGRID_EACH_VECTOR(v) {
      Word zeros = table.sum(terms, 0)[v];
      EPIGRID_UNROLL
      for (int group = 1; group < Groups; ++group) zeros = zeros ^ table.sum(terms, group)[v];
      // In this form each instruction has at most one operand that is not in a register.
      const Word safe = as_written(above[v] | zeros);
      const Word high = above[v] | uniform[v];
      not_below[v] = not_below[v] & (safe | high);
      above[v] = safe & high;
    }
  }
};
