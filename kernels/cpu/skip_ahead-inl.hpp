// The steps of a lattice that has no contact cell, and in which no chance is as high as 1 in 256:
// as when immunity wanes after the infection has gone. Included once per target, inside the
// target's namespace.
//
// Only a cell whose uniform has a top byte of 0 can then move. Those are listed for several steps
// ahead, so that most steps of a small lattice have nothing to do. No neighbour is counted, and the
// census is changed move by move and not taken again. The chunk is the whole lattice.

/// Lists the low draws from `step` on, and up to `end_step` at most.
inline void list_low_draws(ChunkStep step, u32 end_step, const Chunk& chunk, const Staging& staging,
                           LowDraws& low) {
  WordList list{low.offsets(), low.cells()};
  for (; step.stream.step < end_step && list.size < LowDraws::kEnough; ++step.stream.step) {
    const VectorStream stream(step.stream);
    const u64 first = list.size;
    for (u64 tile = 0; tile < chunk.size; tile += kTileWords) {
      const TileDraws draws = TileDraws::at(tile, step, staging);
      if (!draws.is_drawn) draws.draw(stream, tile, chunk.size, [](u32 /*v*/) {});
      const TileUniforms& uniform = *draws.planes;
      EPIGRID_EACH_VECTOR(v) {
        if (tile + u64{v} * kLanes >= chunk.size) break;
        Word above = uniform[0][v];
        EPIGRID_UNROLL
        for (int plane = 1; plane < kSievePlanes; ++plane) above = above | uniform[plane][v];
        append_nonzero(and_not(load_vector(chunk.real + tile, v), above),
                       indices_from(tile + u64{v} * kLanes), list);
      }
    }
    for (u64 i = first; i < list.size; i += kLanes) store(Word(step.stream.step), low.steps() + i);
  }
  store(Word(0), list.offsets + list.size);
  store(Word(0), list.words + list.size);
  const VectorStream stream(step.stream);
  for (u64 i = 0; i < list.size; i += kLanes) {
    store_cells<kBlockPlanes>(
        {stream.block_at(load(list.offsets + i), Word(step.stream.purpose_and_block(kSieveBlocks)),
                         load(low.steps() + i), step.stream.replicate)},
        low.third_block(), i);
  }
  low.size = list.size;
  low.end_step = step.stream.step;
}

/// Lists the events from `step` on.
template <int P>
void list_skip_ahead_events(const LatticeView& view, u32 step, const SpontaneousChances& chances,
                            const LowDraws& low, SkipAheadEvents& events) {
  const Planes now = view.now;
  WordList list{events.indices(), events.cells()};
  for (u64 i = 0; i < low.size; i += kLanes) {
    Cells<P, Word> cells;
    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) cells.plane[p] = gather(now.plane(p), load(low.offsets() + i));
    Word tied = and_not(cells.in(chances.slow) & load(low.cells() + i),
                        greater(Word(step), load(low.steps() + i)));
    Word below(0);
    EPIGRID_UNROLL
    for (int j = 0; j < kBlockPlanes; ++j)
      refine(tied, below, Word(chances.highest.plane[j]), load(low.third_block().plane(j) + i));
    append_nonzero(tied | below, indices_from(i), list);
  }
  events.size = list.size;
  events.next = 0;
  events.end_step = low.end_step;
}

/// Takes the events of one step.
template <int P>
void skip_ahead(const LatticeView& view, const ChunkStep& step, const LowDraws& low,
                SkipAheadEvents& events, StepCounts& counts, Census& census) {
  const SieveRules& rules = *step.rules;
  for (; events.next_step(low) == step.stream.step; ++events.next) {
    const u32 index = events.indices()[events.next];
    const WordDraws draws{step.stream, low.offsets()[index]};
    const Block<u32> third = load_word<kBlockPlanes>(low.third_block(), index).plane;
    Cells<P, u32> cells = load_word<P>(view.now, draws.word);
    for (u32 left = events.cells()[events.next]; left != 0; left &= left - 1) {
      const int bit = lowest_bit(left);
      const u32 from = number_at<P>(cells.plane, bit);
      const u32 entry = entry_taken(
          rules, rules.cdf_for(static_cast<int>(from), 0),
          LazyUniform<WordDraws>(append_digit(0, third, bit), draws, bit, kSieveBlocks + 1));
      counts.add(entry);
      --census.counts[from];
      ++census.counts[from ^ (entry & low_bits(P))];
      EPIGRID_UNROLL
      for (int p = 0; p < P; ++p) cells.plane[p] ^= ((entry >> p) & 1U) << bit;
    }
    store_word(cells, view.now, draws.word);
  }
}
