// The second stage of a step, for the cells that the sieve left undecided. Their uniforms are drawn
// a cell to a lane, and each cell then finds its move in its own CDF. Included once per target,
// inside the target's namespace.

/// Returns the entry that a cell takes, in the CDF that starts at `index`.
EPIGRID_INLINE u32 entry_taken(const SieveRules& rules, u32 index, LazyUniform<WordDraws> uniform) {
  while (!uniform.below(rules.threshold(index))) ++index;
  return rules.entries()[index];
}

template <int P>
class Settler {
 public:
  /// Prepares to settle a chunk. `next` and `contacts`, the cells' counts in each of
  /// `SieveRules::level_sets`, start at the word `first_word`.
  Settler(const LatticeView& view, const ChunkStep& step, const VectorStream& stream,
          u32 first_word, const Planes& contacts, const Planes& next, StepCounts& counts)
      : view_(view),
        step_(step),
        stream_(stream),
        first_word_(first_word),
        contacts_(contacts),
        next_(next),
        counts_(counts),
        neighbours_(view) {}

  /// Moves the undecided cells. Each round takes the lowest undecided cell of every word that has
  /// any left. Later rounds have few cells, so a batch goes on from one round into the next.
  void settle(WordList undecided) {
    u64 held = 0;
    while (undecided.size != 0) {
      store(Word(0), undecided.words + undecided.size);
      store(Word(0), undecided.offsets + undecided.size);
      // The new list overwrites what has been read.
      WordList left{undecided.offsets, undecided.words};
      for (u64 i = 0; i < undecided.size; i += kLanes) {
        if (held + kLanes > kBatch) settle_batch(std::exchange(held, 0));
        const Word offsets = load(undecided.offsets + i);
        const Word words = load(undecided.words + i);
        const Word others = words & (words - Word(1));
        store(offsets, &offsets_[held]);
        store(words ^ others, &cells_[held]);
        held += std::min<u64>(undecided.size - i, kLanes);
        append_nonzero(others, offsets, left);
      }
      undecided = left;
    }
    settle_batch(held);
  }

 private:
  static constexpr u32 kBatch = 256;
  /// A value for each cell. Lanes past the last cell have no bit in `cells_`.
  struct alignas(sizeof(Word)) Batch : std::array<u32, kBatch + kLanes> {};
  static_assert(CdfStart::kKnownShift == (kPrefixBlocks - kSieveBlocks) * kBlockPlanes);

  HWY_NOINLINE void settle_batch(u64 size) {
    store(Word(0), &offsets_[size]);
    store(Word(0), &cells_[size]);
    const bool known = step_.rules->ties_are_known();
    if (known) {
      draw_prefixes<kSieveBlocks>(size);
    } else {
      draw_prefixes<0>(size);
    }
    find_cdfs(size);
    const u32 known_bits = known ? CdfStart::kKnownBits : 0;
    if (view_.model->flow_count == 0) {
      apply_cdfs<false>(size, known_bits);
    } else {
      apply_cdfs<true>(size, known_bits);
    }
  }

  template <int FirstBlock>
  HWY_NOINLINE void draw_prefixes(u64 size) {
    constexpr int kAtOnce =
        std::min<int>(kPrefixBlocks - FirstBlock, kSieveBlocks * kVectorsAtOnce);
    for (u64 i = 0; i < size; i += kLanes) {
      Word prefix(0);
      EPIGRID_NO_UNROLL
      for (int b = FirstBlock; b < kPrefixBlocks; b += kAtOnce) {
        const auto blocks = stream_.blocks<kAtOnce>(load(&offsets_[i]) + Word(first_word_), b);
        const Word cells = load(&cells_[i]);
        prefix = prefix << kAtOnce * kBlockPlanes;
        EPIGRID_UNROLL
        for (int j = 0; j < kAtOnce * kBlockPlanes; ++j)
          prefix = add_where_set(prefix, 1U << (kAtOnce * kBlockPlanes - 1 - j),
                                 blocks[j / kBlockPlanes][j % kBlockPlanes], cells);
      }
      store(prefix, &prefixes_[i]);
    }
  }

  /// Finds where each cell's CDF starts. Most cells need only their compartment. Gathers are slow,
  /// so the others' contacts are read apart.
  HWY_NOINLINE void find_cdfs(u64 size) {
    const SieveRules& rules = *step_.rules;
    const Planes next = next_;
    const LaneTable fixed_cdfs(rules.fixed_cdfs(), 1 << P);
    WordList others{listed_offsets_[0].data(), listed_cells_[0].data()};
    for (u64 i = 0; i < size; i += kLanes) {
      const Word offsets = load(&offsets_[i]);
      const Word cells = load(&cells_[i]);
      Word compartments(0);
      EPIGRID_UNROLL
      for (int p = 0; p < P; ++p)
        compartments = add_where_set(compartments, 1U << p, gather(next.plane(p), offsets), cells);
      const Word starts = fixed_cdfs[compartments];
      store(compartments, &compartments_[i]);
      store(starts, &starts_[i]);
      append_nonzero(cells & equal(starts, Word(0)), indices_from(i), others);
    }
    const std::span<const u32> indices(others.offsets, others.size);
    if (view_.geometry.radius == 1) return look_up_by_contacts<kLevelBits>(indices);
    look_up_by_contacts<kMaxCountBits>(indices);
  }

  template <int MaxBits>
  EPIGRID_INLINE void look_up_by_contacts(std::span<const u32> indices) {
    const SieveRules& rules = *step_.rules;
    const int bits = MaxBits == kLevelBits ? kLevelBits : count_planes(view_.geometry);
    // With one contact set, a cell's count is its combination.
    const bool counts_tell = view_.model->contact_set_count == 1 && rules.combination_base() != 0;
    for (const u64 i : indices) {
      const u32 cell = cells_[i];
      const Planes contacts = contacts_.from_plane(rules.first_level_plane(compartments_[i]));
      u64 k = 0;  // The count's bits stay at the cell's position until all are in.
      EPIGRID_UNROLL
      for (int p = MaxBits - 1; p >= 0; --p) {
        if (p < bits) k = 2 * k + (contacts.plane(p)[offsets_[i]] & cell);
      }
      k >>= lowest_bit(cell);
      // Above radius 1, only level 0 has a CDF of its own.
      const u32 start = rules.cdf_at(compartments_[i], MaxBits == kLevelBits || k == 0 ? k : 1);
      if (start != 0) {
        starts_[i] = start;
      } else {
        starts_[i] = counts_tell ? cdf_of(i, static_cast<int>(k)) : cdf_by_counts(i, k != 0);
      }
    }
  }

  EPIGRID_INLINE u32 cdf_of(u64 i, int combination) {
    const SieveRules& rules = *step_.rules;
    const u32 first = rules.cdf_for(static_cast<int>(compartments_[i]), combination);
    counts_.scaled_updates += has_bit(rules.entries()[first], CdfEntry::kScaledBit) ? 1 : 0;
    return first << CdfStart::kEntryShift;
  }

  HWY_NOINLINE u32 cdf_by_counts(u64 i, bool has_contact) {
    const SieveRules& rules = *step_.rules;
    const u32 word = first_word_ + offsets_[i];
    const int bit = lowest_bit(cells_[i]);
    int combination = neighbours_.group_at(word, bit);
    if (rules.combination_base() != 0) {
      combination = neighbours_.combination(word, bit, rules.combination_base());
    } else if (has_contact && view_.model->compartments[compartments_[i]].levels > 1) {
      settle_by_counts(i, combination);
      return 0;
    }
    return cdf_of(i, combination);
  }

  template <bool CountsFlows>
  HWY_NOINLINE void apply_cdfs(u64 size, u32 known) {
    const LaneTable entries(step_.rules->entries());
    const int longest = step_.rules->longest_cdf();
    std::array<WordList, P> flips{};
    for (int p = 0; p < P; ++p) flips[p] = {listed_offsets_[p].data(), listed_cells_[p].data()};
    Tally infections{};
    for (u64 i = 0; i < size; i += kLanes) {
      const Word start = load(&starts_[i]);
      const Word prefix = or_and(load(&prefixes_[i]), start, Word(known));
      Word index = start >> CdfStart::kEntryShift;
      Word entry = entries[index];
      EPIGRID_NO_UNROLL
      for (int r = 1; r < longest; ++r) {
        index = index - greater(prefix, entry >> CdfEntry::kPrefixShift);
        entry = entries[index];
      }
      const Word cells = load(&cells_[i]);
      const Word moved = cells & greater(entry >> CdfEntry::kPrefixShift, prefix);
      infections.add(moved & spread_lane_bit(entry, CdfEntry::kInfectsBit), 0);
      EPIGRID_UNROLL
      for (int p = 0; p < P; ++p)
        append_nonzero(moved & spread_lane_bit(entry, p), load(&offsets_[i]), flips[p]);
      if constexpr (CountsFlows)
        store(and_not(entry & Word(CdfEntry::kFlowBits), equal(moved, Word(0))), &flows_taken_[i]);
      const Word tied = cells & equal(entry >> CdfEntry::kPrefixShift, prefix);
      if (HWY_UNLIKELY(any(tied))) break_ties(i, tied, known);
    }
    counts_.infections += infections.total();
    if constexpr (CountsFlows) count_flows_taken(size);
    for (int p = 0; p < P; ++p) {
      u32* const plane = next_.plane(p);
      for (u64 i = 0; i < flips[p].size; ++i) plane[listed_offsets_[p][i]] ^= listed_cells_[p][i];
    }
  }

  EPIGRID_INLINE void count_flows_taken(u64 size) {
    for (int flow = 0; flow < view_.model->flow_count; ++flow) {
      const Word wanted(CdfEntry::bits_for(flow));
      Word found(0);
      // A lane that is equal is all ones, which is -1.
      for (u64 i = 0; i < size; i += kLanes) found = found - equal(load(&flows_taken_[i]), wanted);
      std::array<u32, kLanes> lanes{};
      store(found, lanes.data());
      for (const u32 count : lanes) counts_.flows[flow] += count;
    }
  }

  EPIGRID_INLINE void count_in(int flow) {
    if (flow != kNone) ++counts_.flows[flow];
  }

  HWY_NOINLINE void break_ties(u64 first, Word tied, u32 known) {
    std::array<u32, kLanes> lanes{};
    std::array<u32, kLanes> cells{};
    WordList ties{lanes.data(), cells.data()};
    append_nonzero(tied, indices_from(first), ties);
    for (const u32 i : std::span(ties.offsets, ties.size)) {
      const WordDraws draws{step_.stream, first_word_ + offsets_[i]};
      const u32 entry =
          entry_taken(*step_.rules, starts_[i] >> CdfStart::kEntryShift,
                      LazyUniform<WordDraws>(prefixes_[i] | (starts_[i] & known), draws,
                                             lowest_bit(cells_[i]), kPrefixBlocks));
      counts_.add(entry);
      for (int p = 0; p < P; ++p) next_.plane(p)[offsets_[i]] ^= cells_[i] & spread_bit(entry, p);
    }
  }

  HWY_NOINLINE void settle_by_counts(u64 i, int group) {
    const ModelTables& model = *view_.model;
    const int bit = lowest_bit(cells_[i]);
    const WordDraws draws{step_.stream, first_word_ + offsets_[i]};
    const int taken = draw_rule(
        model, step_.rules->hazards() + static_cast<u64>(group) * model.rule_count,
        model.compartments[compartments_[i]],
        [&](int set) HWY_ATTR -> double {
          if (model.has_groups())
            return neighbours_.weigh(model.contact_sets[set], draws.word, bit, group);
          return neighbours_.count(model.contact_sets[set], draws.word, bit);
        },
        LazyUniform<WordDraws>(prefixes_[i], draws, bit, kPrefixBlocks),
        [&] { ++counts_.scaled_updates; });
    if (taken == kNone) return;
    const Rule& rule = model.rules[taken];
    count_in(rule.flow);
    counts_.infections += rule.infects & 1U;
    for (int p = 0; p < P; ++p) next_.plane(p)[offsets_[i]] ^= cells_[i] & rule.flips.plane[p];
  }

  Batch offsets_;
  Batch cells_;  ///< Each cell's bit in its word.
  Batch prefixes_;
  Batch compartments_;
  Batch starts_;  ///< Each cell's CdfStart.
  std::array<Batch, P> listed_offsets_;
  std::array<Batch, P> listed_cells_;
  Batch flows_taken_;  ///< CdfEntry's bits for the flow of each cell that moves, if flows are
                       ///< counted.
  const LatticeView& view_;
  const ChunkStep& step_;
  const VectorStream& stream_;
  u32 first_word_;
  Planes contacts_;
  Planes next_;
  StepCounts& counts_;
  CellNeighbours<P> neighbours_;
};
