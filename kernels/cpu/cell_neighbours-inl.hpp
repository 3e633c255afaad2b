// Counts the contacts of single cells in the present state. Included once per target, inside the
// target's namespace.

template <int P>
class CellNeighbours {
 public:
  explicit CellNeighbours(const LatticeView& view)
      : view_(view),
        labels_{view.labels, view.model->group_planes, view.mixing},
        pitch_(view.geometry.pitch()) {
    const int radius = view.geometry.radius;
    for (int dy = -radius; dy <= radius; ++dy) {
      const u32 row = view.geometry.row_mask(dy);
      rows_[dy + radius] = row;
      if (radius <= kMaxPackedRadius) packed_ = (packed_ << 8U) | row;
    }
  }

  EPIGRID_INLINE int count(const CompartmentSet& set, u32 word, int bit) const {
    if (!is_inside(word, bit)) return count_at_edge(set, word, bit);
    const Corner corner = corner_of(word, bit);
    int k = 0;
    for (int row = 0; row <= 2 * view_.geometry.radius; ++row)
      k += count_bits(read_row(corner, row).in(set)&rows_[row]);
    return k;
  }

  EPIGRID_INLINE int group_at(u32 word, int bit) const { return labels_.group_at(word, bit); }

  /// Returns the summed weight of a cell's contacts, as `weigh_around` does.
  EPIGRID_INLINE double weigh(const CompartmentSet& set, u32 word, int bit, int group) const {
    if (!is_inside(word, bit)) return weigh_at_edge(set, word, bit, group);
    const Corner corner = corner_of(word, bit);
    const int radius = view_.geometry.radius;
    if (radius == 1) return weigh_nearest(set, corner, group);
    u64 leftmost = u64{word - radius * pitch_} * kWordBits + bit - radius;
    double k = 0;
    for (int row = 0; row <= 2 * radius; ++row, leftmost += u64{pitch_} * kWordBits) {
      for (u32 left = read_row(corner, row).in(set)&rows_[row]; left != 0; left &= left - 1) {
        const u64 cell = leftmost + lowest_bit(left);
        k += labels_.mixing.of(
            group, labels_.group_at(cell / kWordBits, static_cast<int>(cell % kWordBits)));
      }
    }
    return k;
  }

  /// Returns a cell's counts in all contact sets as one number: see `SieveRules::combination_base`.
  EPIGRID_INLINE int combination(u32 word, int bit, int base) const {
    const ModelTables& model = *view_.model;
    const int radius = view_.geometry.radius;
    int digits = 0;
    if (radius > kMaxPackedRadius || !is_inside(word, bit)) {
      for (int set = model.contact_set_count - 1; set >= 0; --set)
        digits = digits * base + count(model.contact_sets[set], word, bit);
      return digits;
    }
    const Corner corner = corner_of(word, bit);
    std::array<u64, P> square{};
    for (int row = 0; row <= 2 * radius; ++row) {
      const Cells<P, u32> cells = read_row(corner, row);
      EPIGRID_UNROLL
      for (int p = 0; p < P; ++p) square[p] = (square[p] << 8U) | (cells.plane[p] & 0xFFU);
    }
    for (int set = model.contact_set_count - 1; set >= 0; --set) {
      digits *= base;
      for (u32 left = model.contact_sets[set].members; left != 0; left &= left - 1) {
        const Code& code = model.compartments[lowest_bit(left)].code;
        u64 members = packed_;
        EPIGRID_UNROLL
        for (int p = 0; p < P; ++p)
          members &= ~(square[p] ^ static_cast<u64>(static_cast<std::int32_t>(code.plane[p])));
        digits += std::popcount(members);
      }
    }
    return digits;
  }

 private:
  /// The largest radius at which a row of the neighbourhood fits in a byte, and all rows in 64
  /// bits.
  static constexpr int kMaxPackedRadius = 3;
  static constexpr int kMaxGroupPlanes = std::bit_width(u32{kMaxGroups - 1});

  /// The top left cell of a neighbourhood, in the first plane.
  struct Corner {
    const char* byte;
    u32 bit;
  };

  struct Rows {
    const LatticeView& view;
    const CompartmentSet& set;
    u32 y;
    u32 column;

    EPIGRID_INLINE Window<u32> at(int dy) const {
      return read_window<P>(view.geometry, view.now, set, static_cast<int>(y) + dy, column);
    }
  };

  /// Returns whether the neighbourhood can be read as bytes, with no boundary to apply.
  EPIGRID_INLINE bool is_inside(u32 word, int bit) const {
    const u32 radius = view_.geometry.radius;
    const u32 y = word / pitch_;
    const u32 x = word % pitch_ * kWordBits + bit;
    return std::endian::native == std::endian::little && std::min(x, y) >= radius &&
           x + radius < view_.geometry.width && y + radius < view_.geometry.height;
  }

  EPIGRID_INLINE Corner corner_of(u32 word, int bit) const {
    const u32 radius = view_.geometry.radius;
    const u64 cell = u64{word - radius * pitch_} * kWordBits + bit - radius;
    return {reinterpret_cast<const char*>(view_.now.words) + cell / 8, static_cast<u32>(cell % 8)};
  }

  /// Reads one row of a neighbourhood. The four bytes from the one with a row's first neighbour
  /// hold all the 17 that it can have.
  EPIGRID_INLINE Cells<P, u32> read_row(const Corner& corner, u64 row) const {
    Cells<P, u32> cells;
    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) {
      std::memcpy(&cells.plane[p],
                  corner.byte + (row * pitch_ + p * view_.now.stride) * sizeof(u32), sizeof(u32));
      cells.plane[p] >>= corner.bit;
    }
    return cells;
  }

  /// Does `weigh` at radius 1, where a plane's three rows fit in a word, the top one lowest.
  EPIGRID_INLINE double weigh_nearest(const CompartmentSet& set, const Corner& corner,
                                      int group) const {
    const auto square = [&](const u32* plane) HWY_ATTR {
      const char* const first = reinterpret_cast<const char*>(plane) +
                                (corner.byte - reinterpret_cast<const char*>(view_.now.words));
      u32 cells = 0;
      EPIGRID_UNROLL
      for (u64 row = 0; row < 3; ++row) {
        std::uint16_t bits = 0;
        std::memcpy(&bits, first + row * pitch_ * sizeof(u32), sizeof(bits));
        cells |= ((bits >> corner.bit) & 7U) << 8 * row;
      }
      return cells;
    };
    Cells<P, u32> cells;
    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) cells.plane[p] = square(view_.now.plane(p));
    Array<u32, kMaxGroupPlanes> labels{};
    for (int p = 0; p < labels_.plane_count; ++p) labels[p] = square(labels_.planes.plane(p));
    double k = 0;
    // The masks of the rows are the same from the top as from the bottom.
    for (u32 left = cells.in(set) & static_cast<u32>(packed_); left != 0; left &= left - 1) {
      k += labels_.mixing.of(
          group, static_cast<int>(number_at<kMaxGroupPlanes>(labels, lowest_bit(left))));
    }
    return k;
  }

  HWY_NOINLINE int count_at_edge(const CompartmentSet& set, u32 word, int bit) const {
    return count_around(view_.geometry, Rows{view_, set, word / pitch_, word % pitch_}, bit);
  }

  HWY_NOINLINE double weigh_at_edge(const CompartmentSet& set, u32 word, int bit, int group) const {
    return weigh_around(view_.geometry, Rows{view_, set, word / pitch_, word % pitch_}, bit,
                        labels_, group);
  }

  const LatticeView& view_;
  Labels labels_;
  u32 pitch_;
  /// A mask of each row's neighbours, from its left end.
  std::array<u32, 2 * kMaxRadius + 1> rows_;
  u64 packed_ = 0;  ///< The masks of `rows_`, a byte to a row.
};
