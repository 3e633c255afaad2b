// A chunk's neighbour counts. Included once per target, inside the target's namespace.

EPIGRID_INLINE Count<kLevelBits, Word> load_levels(const Planes& levels, u64 i) {
  return load_cells<kLevelBits>(levels, i).plane;
}

EPIGRID_INLINE void store_levels(const Count<kLevelBits, Word>& level, const Planes& levels,
                                 u64 i) {
  store_cells<kLevelBits>({level}, levels, i);
}

/// Where the chunk's levels go, from its first word on.
EPIGRID_INLINE Planes levels_of(const LatticeView& view, const Chunk& chunk,
                                const Staging& staging) {
  return view.keeps_levels() ? view.kept_levels.from(chunk.begin) : staging.levels();
}

EPIGRID_INLINE bool sums_rows_of_three(const Geometry& geometry) {
  return geometry.radius == 1 && geometry.neighbourhood == Neighbourhood::kMoore;
}

/// A row's sums of three serve the rows above and below too.
class StagedSums {
 public:
  EPIGRID_INLINE explicit StagedSums(const Staging& staging)
      : row_(staging.row_stride),
        low_(staging.west()),
        high_(staging.east()),
        centre_(staging.centre() + row_) {}

  EPIGRID_INLINE void add_tile(u64 first, const Planes& levels) const {
    EPIGRID_EACH_VECTOR(v) {
      const u64 i = first + u64{v} * kLanes;
      // The cell's own row, less the cell.
      const Word own_low = load(low_ + i + row_) ^ load(centre_ + i);
      const Word own_high = and_not(load(high_ + i + row_), own_low);
      store_levels(add_rows<Word>({load(low_ + i), load(high_ + i)}, {own_low, own_high},
                                  {load(low_ + i + 2 * row_), load(high_ + i + 2 * row_)}),
                   levels, i);
    }
  }

 private:
  u64 row_;
  const u32* low_;
  const u32* high_;
  const u32* centre_;
};

inline HWY_NOINLINE void add_staged_sums(const Staging& staging, u64 size, const Planes out) {
  const StagedSums sums(staging);
  for (u64 first = 0; first < size; first += kTileWords) sums.add_tile(first, out);
}

template <int Bits>
EPIGRID_INLINE void store_count(const Count<Bits, Word>& k, const Planes& counts,
                                const Planes& levels, u64 i) {
  store_cells<Bits>({k}, counts, i);
  store_levels(far_level_of(k), levels, i);
}

/// The rows of a square have one length, so each is summed once for all the cells that see it.
template <class Widths>
HWY_NOINLINE void count_squares(const Staging& staging, int radius, u64 size, const Planes out) {
  constexpr int kRowBits = Widths::kRowBits;
  const Planes sums = staging.row_sums();
  const Planes counts = staging.counts();
  const StagedRows windows(staging, 0);
  const u64 row = staging.row_stride;
  const u64 margin = row * radius;
  for (u64 i = 0; i < size + 2 * margin; i += kLanes) {
    const Window<Word> window = windows.from(i).at(0);
    store_cells<kRowBits>({sum_row<kRowBits>(window, radius, window.centre)}, sums, i);
  }
  const u32* const centre = staging.centre();
  for (u64 i = margin; i < size + margin; i += kLanes) {
    Count<Widths::kBits, Word> k = count_of<Widths::kBits>(Word(0));
    Word borrow = load(centre + i);  // A cell is not its own neighbour.
    EPIGRID_UNROLL
    for (int bit = 0; bit < kRowBits; ++bit) {
      k[bit] = load(sums.plane(bit) + i) ^ borrow;
      borrow = borrow & k[bit];
    }
    EPIGRID_NO_UNROLL
    for (u64 away = margin; away > 0; away -= row) {
      add_row(k, load_cells<kRowBits>(sums, i - away).plane);
      add_row(k, load_cells<kRowBits>(sums, i + away).plane);
    }
    store_count<Widths::kBits>(k, counts, out, i - margin);
  }
}

template <class Widths>
void count_far_windows(const Geometry geometry, const Staging& staging, u64 size,
                       const Planes out) {
  if (geometry.neighbourhood == Neighbourhood::kMoore)
    return count_squares<Widths>(staging, geometry.radius, size, out);
  const StagedRows rows(staging, geometry.radius);
  const Planes counts = staging.counts();
  for (u64 i = 0; i < size; i += kLanes)
    store_count<Widths::kBits>(count_far<Widths, Word>(geometry, rows.from(i)), counts, out, i);
}

inline HWY_NOINLINE void count_windows(const Geometry& geometry, const Staging& staging, u64 size,
                                       const Planes out) {
  if (needs_wide_counts(geometry.radius))
    return count_far_windows<CountWidths<true>>(geometry, staging, size, out);
  if (geometry.radius > 1)
    return count_far_windows<CountWidths<false>>(geometry, staging, size, out);
  const StagedRows rows(staging, 1);
  for (u64 i = 0; i < size; i += kLanes)
    store_levels(count_near<Word>(Neighbourhood::kVonNeumann, rows.from(i)), out, i);
}

/// Writes the levels that the chunk's cells have among the contacts in `set`. Above radius 1, their
/// full counts go to the staging area too.
template <int P>
void count_levels(const LatticeView& view, const CompartmentSet& set, const Chunk& chunk,
                  const Staging& staging, const Planes& out) {
  if (sums_rows_of_three(view.geometry)) {
    stage_contacts<P, RowSums>(view, set, chunk, staging);
    add_staged_sums(staging, chunk.size, out);
  } else {
    stage_contacts<P, Windows>(view, set, chunk, staging);
    count_windows(view.geometry, staging, chunk.size, out);
  }
}
