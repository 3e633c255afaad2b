// The second stage of a step, for the cells that the sieve left undecided. Their uniforms are drawn
// a cell to a lane, and each cell then finds its move in its own CDF. Included once per target,
// inside the target's namespace.

template <int P>
class Settler {
 public:
  /// `next` and `levels` start at the word `first_word`.
  Settler(const LatticeView& view, const ChunkStep& step, const VectorStream& stream,
          u32 first_word, const Planes& levels, const Planes& next, StepCounts& counts)
      : view_(view),
        step_(step),
        stream_(stream),
        first_word_(first_word),
        levels_(levels),
        next_(next),
        counts_(counts),
        neighbours_(view) {}

  /// Each round settles the lowest undecided cell of every word that has any left.
  void settle(WordList undecided) {
    const bool known = step_.rules->ties_are_known();
    while (undecided.size != 0) {
      store(Word(0), undecided.words + undecided.size);
      store(Word(0), undecided.offsets + undecided.size);
      WordList left{undecided.offsets, undecided.words};
      for (u64 first = 0; first < undecided.size; first += kBatch) {
        const WordList batch{undecided.offsets + first, undecided.words + first,
                             std::min<u64>(undecided.size - first, kBatch)};
        if (known) {
          draw_prefixes<kSieveBlocks>(batch, left);
        } else {
          draw_prefixes<0>(batch, left);
        }
        find_cdfs(batch.size);
        const u32 known_bits = known ? CdfStart::kKnownBits : 0;
        if (view_.model->flow_count == 0) {
          apply_cdfs<false>(batch.size, known_bits);
        } else {
          apply_cdfs<true>(batch.size, known_bits);
        }
      }
      undecided = left;
    }
  }

 private:
  static constexpr u32 kBatch = 256;
  /// A value for each cell. Lanes past the last cell have no bit in `cells_`.
  struct alignas(sizeof(Word)) Batch : std::array<u32, kBatch + kLanes> {};
  static_assert(CdfStart::kKnownShift == (kPrefixBlocks - kSieveBlocks) * kBlockPlanes);

  /// `left` may overwrite the words that have been read.
  template <int FirstBlock>
  HWY_NOINLINE void draw_prefixes(const WordList batch, WordList& left) {
    for (u64 i = 0; i < batch.size; i += kLanes) {
      const Word offsets = load(batch.offsets + i);
      const Word words = load(batch.words + i);
      const Word others = words & (words - Word(1));
      store(offsets, &offsets_[i]);
      store(words ^ others, &cells_[i]);
      append_nonzero(others, offsets, left);
      Word prefix(0);
      EPIGRID_NO_UNROLL
      for (int b = FirstBlock; b < kPrefixBlocks; b += 2) {
        const auto blocks = stream_.blocks<2>(load(&offsets_[i]) + Word(first_word_), b);
        const Word cells = load(&cells_[i]);
        prefix = prefix << 2 * kBlockPlanes;
        EPIGRID_UNROLL
        for (int j = 0; j < 2 * kBlockPlanes; ++j)
          prefix =
              add_where_set(prefix, 0x80U >> j, blocks[j / kBlockPlanes][j % kBlockPlanes], cells);
      }
      store(prefix, &prefixes_[i]);
    }
  }

  /// Most cells need only their compartment. Gathers are slow, so the others' levels are read
  /// apart.
  HWY_NOINLINE void find_cdfs(u64 size) {
    const SieveRules& rules = *step_.rules;
    const Planes next = next_;
    const LaneTable fixed_cdfs(rules.fixed_cdfs());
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
    const Planes levels = levels_;
    for (const u64 i : std::span(others.offsets, others.size)) {
      const u32 cell = cells_[i];
      u64 level = 0;  // Its bits stay at the cell's position until all are in.
      EPIGRID_UNROLL
      for (int p = kLevelBits - 1; p >= 0; --p)
        level = 2 * level + (levels.plane(p)[offsets_[i]] & cell);
      const u32 start = rules.cdf_at(compartments_[i], level >> lowest_bit(cell));
      starts_[i] = start != 0 ? start : cdf_by_counts(i, level != 0);
    }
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
    const u32 first = rules.cdf_for(static_cast<int>(compartments_[i]), combination);
    counts_.scaled_updates += has_bit(rules.entries()[first], CdfEntry::kScaledBit) ? 1 : 0;
    return first << CdfStart::kEntryShift;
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
      LazyUniform<WordDraws> uniform(prefixes_[i] | (starts_[i] & known), draws,
                                     lowest_bit(cells_[i]), kPrefixBlocks);
      u32 index = starts_[i] >> CdfStart::kEntryShift;
      while (!uniform.below(step_.rules->threshold(index))) ++index;
      const u32 entry = step_.rules->entries()[index];
      counts_.infections += has_bit(entry, CdfEntry::kInfectsBit) ? 1 : 0;
      count_in(CdfEntry::flow_of(entry));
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
  Batch cells_;  ///< One bit each.
  Batch prefixes_;
  Batch compartments_;
  Batch starts_;  ///< See CdfStart.
  std::array<Batch, P> listed_offsets_;
  std::array<Batch, P> listed_cells_;
  Batch flows_taken_;  ///< CdfEntry's bits for the flow of each cell that moves, if flows are
                       ///< counted.
  const LatticeView& view_;
  const ChunkStep& step_;
  const VectorStream& stream_;
  u32 first_word_;
  Planes levels_;
  Planes next_;
  StepCounts& counts_;
  CellNeighbours<P> neighbours_;
};
