// A chunk's neighbour counts and census. Included once per target, inside the target's namespace.

/// A tally for long runs. Carry-save adders (Harley and Seal) keep the ones and twos as bit planes,
/// so that only one vector in four has its bits counted.
struct BulkTally {
  Word ones;
  Word twos;
  Tally fours;

  EPIGRID_INLINE void add_four(const TileVectors& cells) {
    const Count<2, Word> first = add_three(cells[0], cells[1], ones);
    const Count<2, Word> second = add_three(cells[2], cells[3], first[0]);
    const Count<2, Word> carries = add_three(first[1], second[1], twos);
    ones = second[0];
    twos = carries[0];
    fours.add(carries[1], 0);
  }

  EPIGRID_INLINE u64 total() const {
    Tally rest{};
    rest.add(ones, 0);
    rest.add(twos, 1);
    return 4 * fours.total() + rest.total();
  }
};

EPIGRID_INLINE Count<kNearCountBits, Word> load_near_counts(const Planes& counts, u64 i) {
  return {load(counts.plane(0) + i), load(counts.plane(1) + i), load(counts.plane(2) + i),
          load(counts.plane(3) + i)};
}

EPIGRID_INLINE void store_near_counts(const Count<kNearCountBits, Word>& k, const Planes& counts,
                                      u64 i) {
  EPIGRID_UNROLL
  for (int bit = 0; bit < kNearCountBits; ++bit) store(k[bit], counts.plane(bit) + i);
}

/// A row's sums of three serve the rows above and below too. They replace `west` and `east`.
inline void count_moore(const Staging& staging, int set, u64 size, const Planes out) {
  u32* const low = staging.west(set);
  u32* const high = staging.east(set);
  const u32* const centre = staging.centre(set);
  const u64 row = staging.row_stride;
  for (u64 first = 0; first < size + 2 * row; first += kTileWords) {
    EPIGRID_EACH_VECTOR(v) {
      const u64 i = first + u64{v} * kLanes;
      const Window<Word> window{load(low + i), load(centre + i), load(high + i)};
      const Count<2, Word> sum = add_three(window.left(1), window.right(1), window.centre);
      store(sum[0], low + i);
      store(sum[1], high + i);
    }
  }
  for (u64 first = 0; first < size; first += kTileWords) {
    EPIGRID_EACH_VECTOR(v) {
      const u64 i = first + u64{v} * kLanes;
      // The cell's own row, less the cell.
      const Word itself = load(centre + i + row);
      const Word own_low = load(low + i + row) ^ itself;
      const Word own_high = and_not(load(high + i + row), own_low);
      store_near_counts(add_rows<Word>({load(low + i), load(high + i)}, {own_low, own_high},
                                       {load(low + i + 2 * row), load(high + i + 2 * row)}),
                        out, i);
    }
  }
}

/// Where the chunk's neighbour counts at radius 1 go, from its first word on.
EPIGRID_INLINE Planes near_counts_of(const LatticeView& view, const Chunk& chunk,
                                     const Staging& staging) {
  const Planes& kept = view.kept_counts;
  return kept.words != nullptr ? kept.from(chunk.begin) : staging.counts();
}

/// Uses up the staged windows of the set.
inline void count_near_staged(const LatticeView& view, int set, const Chunk& chunk,
                              const Staging& staging) {
  const Planes out = near_counts_of(view, chunk, staging);
  if (view.geometry.neighbourhood == Neighbourhood::kMoore) {
    return count_moore(staging, set, chunk.size, out);
  }
  const StagedRows<Word> rows = StagedContacts<Word>(staging, 1).rows(set);
  for (u64 i = 0; i < chunk.size; i += kLanes) {
    store_near_counts(count_near<Word>(Neighbourhood::kVonNeumann, rows.from(i)), out, i);
  }
}

template <int P>
u64 count_near_exposure(const Planes now, const Code code, const Chunk chunk, const Planes counts,
                        Transmission transmission) {
  std::array<BulkTally, kNearCountBits> tallies{};
  for (u64 first = 0; first < chunk.size; first += kTileWords) {
    TileVectors cells;
    EPIGRID_EACH_VECTOR(v) {
      const u64 i = first + u64{v} * kLanes;
      cells[v] = and_not(load(chunk.real + i), load_cells<P>(now, chunk.begin + i).outside(code));
    }
    TileVectors counted;
    if (transmission == Transmission::kPublished) {
      EPIGRID_EACH_VECTOR(v)
        counted[v] = cells[v] & nonzero(load_near_counts(counts, first + v * kLanes));
      tallies[0].add_four(counted);
      continue;
    }
    EPIGRID_UNROLL
    for (int bit = 0; bit < kNearCountBits; ++bit) {
      const u32* plane = counts.plane(bit) + first;
      EPIGRID_EACH_VECTOR(v) counted[v] = cells[v] & load(plane + std::size_t{v} * kLanes);
      // Four contacts or more are rare outside a peak.
      if (bit < 2 || any(nonzero(counted))) tallies[bit].add_four(counted);
    }
  }
  u64 total = 0;
  for (int bit = 0; bit < kNearCountBits; ++bit) total += tallies[bit].total() << bit;
  return total;
}

template <int P>
u64 count_far_exposure(const LatticeView& view, const Exposure& exposure, const Chunk& chunk,
                       const Staging& staging) {
  const StagedContacts<Word> contacts(staging, view.geometry.radius);
  const Code code = code_of(exposure.compartment);
  Tally tally{};
  for (u32 i = 0; i < chunk.size; i += kLanes) {
    tally_contacts(view.model->transmission,
                   load_cells<P>(view.now, chunk.begin + i).in(code)&load(chunk.real + i),
                   count_far<Word>(view.geometry, contacts.at(i).rows(exposure.contact_set)),
                   tally);
  }
  return tally.total();
}

/// For any compartment but 0, which padding cannot be told from.
template <int P>
u64 count_compartment(const Planes now, const Code code, const Chunk chunk) {
  BulkTally others{};
  u64 words = 0;
  for (; words < chunk.size; words += kTileWords) {
    TileVectors outside;
    EPIGRID_EACH_VECTOR(v)
      outside[v] = load_cells<P>(now, chunk.begin + words + u64{v} * kLanes).outside(code);
    others.add_four(outside);
  }
  return words * kWordBits - others.total();
}

template <int P>
void take_chunk_census(const LatticeView& view, const Chunk& chunk, const Staging& staging,
                       Census& census) {
  const ModelTables& model = *view.model;
  for (int c = 1; c < model.compartment_count; ++c) {
    census.counts[c] += count_compartment<P>(view.now, code_of(c), chunk);
  }
  if (model.exposure_count == 0) return;
  stage_contacts<P>(view, chunk, staging);
  for (int set = 0; set < model.contact_set_count; ++set) {
    const bool near = view.geometry.radius == 1;
    if (near) count_near_staged(view, set, chunk, staging);
    for (int e = 0; e < model.exposure_count; ++e) {
      const Exposure& exposure = model.exposures[e];
      if (exposure.contact_set != set) continue;
      census.contacts[e] +=
          near ? count_near_exposure<P>(view.now, code_of(exposure.compartment), chunk,
                                        near_counts_of(view, chunk, staging), model.transmission)
               : count_far_exposure<P>(view, exposure, chunk, staging);
    }
  }
}
