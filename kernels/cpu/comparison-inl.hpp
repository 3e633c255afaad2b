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
};
