// A chunk's step. Included once per target, inside the target's namespace.

template <int P>
EPIGRID_INLINE void tally_scaled(const ModelTables& model, const StepTable& table,
                                 const Tile<P>& tile, Tally& tally) {
  for (const Compartment& compartment :
       std::span(model.compartments.data(), model.compartment_count)) {
    if (compartment.rule_count == 0) continue;
    const Threshold* rows = table.thresholds + compartment.first_threshold;
    for (u32 v = 0; v < kTileVectors; ++v) {
      const Word cells = ~(tile.cells(v).outside(compartment.code) | tile.closed[0][v]);
      tally.add(
          cells & (compartment.levels == 1
                       ? Word(rows->scaled)
                       : ThresholdByLevel<Word>{rows, tile.terms.k(v)}.flagged(&Threshold::scaled)),
          0);
    }
  }
}

template <int P>
HWY_NOINLINE void advance_tabulated_chunk(const LatticeView view, const ChunkStep& step,
                                          const Chunk chunk, const Staging& staging,
                                          StepCounts& counts) {
  if (!view.steps_in_place() && view.model->contact_set_count > 0) {
    stage_contacts<P>(view, chunk, staging);
    count_near_staged(view, 0, chunk, staging);
  }
  const Planes near_counts = near_counts_of(view, chunk, staging);
  const Planes now = view.now.from(chunk.begin);
  // The sieve reads one copy of the state and changes the other.
  const bool in_place = view.steps_in_place();
  const Planes copy = in_place ? staging.old_state() : view.spare.from(chunk.begin);
  const u32* real = chunk.real;
  Sieve<P> sieve({in_place ? copy : now, in_place ? now : copy, near_counts, staging.decided(P)},
                 chunk.begin, *step.sieve_rules, step.stream);
  Tile<P>& tile = sieve.tile();
  Tally scaled{};
  for (u64 first = 0; first < chunk.size; first += kTileWords) {
    prefetch_tile<P>(now, first + kTileWords);
    prefetch_tile<kNearCountBits>(near_counts, first + kTileWords);
    Word active(0);
    EPIGRID_EACH_VECTOR(v) {
      const u64 i = first + u64{v} * kLanes;
      const Cells<P, Word> cells = load_cells<P>(now, i);
      const Count<kNearCountBits, Word> k = load_near_counts(near_counts, i);
      store_cells(cells, copy, i);
      tile.set(v, cells, k);
      tile.closed[0].set(v, ~load(real + i));
      active = active | nonzero(k);
    }
    if (!any(active)) {
      EPIGRID_EACH_VECTOR(v) {
        active = active | and_not(tile.cells(v).in(view.model->restless), tile.closed[0][v]);
      }
      if (!any(active)) continue;
    }
    if (step.sieve_rules->any_scaled) tally_scaled(*view.model, step.table, tile, scaled);
    sieve.advance(first);
  }
  counts.infections += sieve.finish();
  counts.scaled_updates += scaled.total();
}

/// Settles the cells that screening left in the vector at `word`, whose update is already stored.
template <int P>
HWY_NOINLINE void settle_lanes(const LatticeView& view, const StepTable& table,
                               const Stream& stream, u64 word, const LaneWords& unsettled,
                               const Leading<LaneWords>& leading,
                               const StagedContacts<u32>& contacts, StepCounts& counts) {
  for (u32 lane = 0; lane < kLanes; ++lane) {
    if (unsettled[lane] == 0) continue;
    Leading<u32> planes{};
    for (int b = 0; b < kEagerBlocks; ++b) {
      for (int j = 0; j < kBlockPlanes; ++j) planes[b][j] = leading[b][j][lane];
    }
    Update<P, u32> update{load_word<P>(view.spare, word + lane), 0, 0};
    settle(*view.model, view.geometry, table, unsettled[lane], contacts.at(lane),
           WordDraws{stream, static_cast<u32>(word + lane)}, planes, update);
    store_word(update.next, view.spare, word + lane);
    counts.infections += count_bits(update.infections);
    counts.scaled_updates += count_bits(update.scaled);
  }
}

template <int P>
HWY_NOINLINE void advance_general_chunk(const LatticeView view, const StepTable table,
                                        const Stream& stream, const Chunk chunk,
                                        const Staging& staging, StepCounts& counts) {
  stage_contacts<P>(view, chunk, staging);
  const VectorStream draws(stream);
  const StagedContacts<Word> contacts(staging, view.geometry.radius);
  const StagedContacts<u32> lane_contacts(staging, view.geometry.radius);
  Tally infections{};
  Tally scaled{};
  for (u32 i = 0; i < chunk.size; i += kLanes) {
    const u64 word = chunk.begin + i;
    Update<P, Word> update{load_cells<P>(view.now, word), Word(0), Word(0)};
    Leading<Word> leading;
    const Word unsettled = screen(*view.model, view.geometry, table, load(chunk.real + i),
                                  contacts.at(i), draws.of(indices_from(word)), leading, update);
    store_cells(update.next, view.spare, word);
    infections.add(update.infections, 0);
    if (HWY_UNLIKELY(any(update.scaled))) scaled.add(update.scaled, 0);
    if (!any(unsettled)) continue;
    Leading<LaneWords> lanes;
    for (int b = 0; b < kEagerBlocks; ++b) {
      for (int j = 0; j < kBlockPlanes; ++j) store(leading[b][j], lanes[b][j].data());
    }
    settle_lanes<P>(view, table, stream, word, lanes_of(unsettled), lanes, lane_contacts.at(i),
                    counts);
  }
  counts.infections += infections.total();
  counts.scaled_updates += scaled.total();
}

template <int P>
void advance_chunk(const LatticeView& view, const ChunkStep& step, const Chunk& chunk,
                   const Staging& staging, StepCounts& counts) {
  if (view.model->tabulated) {
    advance_tabulated_chunk<P>(view, step, chunk, staging, counts);
  } else {
    advance_general_chunk<P>(view, step.table, step.stream, chunk, staging, counts);
  }
}
