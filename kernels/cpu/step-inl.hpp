// A chunk's step. Included once per target, inside the target's namespace.

template <int P>
HWY_NOINLINE u64 count_scaled(const ModelTables& model, const SieveRules& rules, const Chunk& chunk,
                              const Planes& now, const Planes& levels) {
  Tally tally{};
  for (int c = 0; c < model.compartment_count; ++c) {
    const u32 scaled_levels = rules.scaled_levels(c);
    for (u64 i = 0; scaled_levels != 0 && i < chunk.size; i += kLanes) {
      Word scaled(0);
      for (u32 left = scaled_levels; left != 0; left &= left - 1)
        scaled = scaled | at_level(load_levels(levels, i), lowest_bit(left));
      tally.add(scaled & load_cells<P>(now, i).in(code_of(c)) & load(chunk.real + i), 0);
    }
  }
  return tally.total();
}

/// Whether any cell of the tile that the sieve holds has a contact, or can move without one.
template <int P>
EPIGRID_INLINE bool can_move(const ModelTables& model, const Sieve<P>& sieve, const u32* real,
                             const Planes& levels) {
  if (any(load(levels.words))) return true;
  Word active(0);
  EPIGRID_EACH_VECTOR(v) {
    active = or_and(active, sieve.cells(v).in(model.restless), load_vector(real, v)) |
             nonzero(load_levels(levels, v * kLanes));
  }
  return any(active);
}

/// Returns the number of words with undecided cells, and lists them in the staging area.
template <int P>
HWY_NOINLINE u64 sift_chunk(const LatticeView& view, const SieveRules& rules,
                            const VectorStream& stream, const Chunk chunk, const Planes levels,
                            const Planes next, const Staging& staging, StepCounts& counts) {
  const Planes now = view.now.from(chunk.begin);
  u32* const decided = staging.decided();
  u32* const offsets = staging.undecided_offsets();
  u64 undecided = 0;
  Sieve<P> sieve(rules, stream);
  for (u64 first = 0; first < chunk.size; first += kTileWords) {
    prefetch_tile<P>(now, first + kTileWords);
    prefetch_tile<kLevelBits>(levels, first + kTileWords);
    EPIGRID_EACH_VECTOR(v) sieve.take(v, load_cells<P>(now, first + v * kLanes));
    if (now.words != next.words) {
      prefetch_tile<P>(next, first + kTileWords);
      EPIGRID_EACH_VECTOR(v) store_cells(sieve.cells(v), next, first + v * kLanes);
    }
    if (!can_move(*view.model, sieve, chunk.real + first, levels.from(first))) continue;
    const TileVectors done =
        sieve.advance(static_cast<u32>(chunk.begin + first), chunk.real + first, levels.from(first),
                      next.from(first));
    EPIGRID_EACH_VECTOR(v) {
      const auto offset = static_cast<u32>(first + v * kLanes);
      store(done[v], decided + offset);
      undecided += pack_offsets(done[v], offset, offsets + undecided);
    }
  }
  counts.infections += sieve.infections();
  return undecided;
}

template <int P>
void advance_chunk(const LatticeView& view, const ChunkStep& step, const Chunk& chunk,
                   const Staging& staging, StepCounts& counts) {
  const ModelTables& model = *view.model;
  const Planes levels = levels_of(view, chunk, staging);
  if (!view.keeps_levels() && model.contact_set_count > 0)
    count_levels<P>(view, model.contact_sets[model.any_contact], chunk, staging, levels);
  if (step.rules->any_scaled()) {
    counts.scaled_updates +=
        count_scaled<P>(model, *step.rules, chunk, view.now.from(chunk.begin), levels);
  }
  const Planes next = (view.steps_in_place() ? view.now : view.spare).from(chunk.begin);
  const VectorStream stream(step.stream);
  const u64 undecided =
      sift_chunk<P>(view, *step.rules, stream, chunk, levels, next, staging, counts);
  if (undecided == 0) return;
  Settler<P>(view, step, stream, static_cast<u32>(chunk.begin), levels, next, counts)
      .settle({staging.undecided_offsets(), undecided}, staging.decided());
}
