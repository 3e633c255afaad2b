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

/// A row's sums of three serve the rows above and below too.
inline void add_staged_sums(const Staging& staging, u64 size, const Planes out) {
  const u64 row = staging.row_stride;
  const u32* low = staging.west();
  const u32* high = staging.east();
  const u32* centre = staging.centre() + row;
  for (u64 first = 0; first < size; first += kTileWords) {
    EPIGRID_EACH_VECTOR(v) {
      const u64 i = first + u64{v} * kLanes;
      // The cell's own row, less the cell.
      const Word own_low = load(low + i + row) ^ load(centre + i);
      const Word own_high = and_not(load(high + i + row), own_low);
      store_levels(add_rows<Word>({load(low + i), load(high + i)}, {own_low, own_high},
                                  {load(low + i + 2 * row), load(high + i + 2 * row)}),
                   out, i);
    }
  }
}

/// Writes the levels that the chunk's cells have among the contacts in `set`. Above radius 1, it
/// shows `see(i, k)` the full counts of each vector too.
template <int P, class See>
void count_levels(const LatticeView& view, const CompartmentSet& set, const Chunk chunk,
                  const Staging& staging, const Planes out, const See& see) {
  const Geometry geometry = view.geometry;
  if (geometry.radius == 1 && geometry.neighbourhood == Neighbourhood::kMoore) {
    stage_contacts<P, RowSums>(view, set, chunk, staging);
    return add_staged_sums(staging, chunk.size, out);
  }
  stage_contacts<P, Windows>(view, set, chunk, staging);
  const StagedRows rows(staging, geometry.radius);
  const u64 size = chunk.size;
  if (geometry.radius == 1) {
    for (u64 i = 0; i < size; i += kLanes)
      store_levels(count_near<Word>(Neighbourhood::kVonNeumann, rows.from(i)), out, i);
    return;
  }
  for (u64 i = 0; i < size; i += kLanes) {
    with_count<Word>(geometry, rows.from(i), [&](const auto& k) HWY_ATTR {
      store_levels(level_of(geometry.radius, k), out, i);
      see(i, k);
    });
  }
}

template <int P>
void count_levels(const LatticeView& view, const CompartmentSet& set, const Chunk& chunk,
                  const Staging& staging, const Planes& out) {
  count_levels<P>(view, set, chunk, staging, out, [](u64 /*i*/, const auto& /*k*/) HWY_ATTR {});
}
