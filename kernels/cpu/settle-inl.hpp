// The second stage of a step, for the cells that the sieve left undecided. Their uniforms are drawn
// a cell to a lane, and each cell then climbs its own ladder. Included once per target, inside the
// target's namespace.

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
      WordList left{undecided.offsets, undecided.words};
      for (u64 first = 0; first < undecided.size; first += kBatch) {
        const WordList batch{undecided.offsets + first, undecided.words + first,
                             std::min<u64>(undecided.size - first, kBatch)};
        if (known) {
          draw_prefixes<kSieveBlocks>(batch, left);
        } else {
          draw_prefixes<0>(batch, left);
        }
        read_states(batch.size);
        if (view_.model->tabulated) {
          climb<true>(batch.size, known ? kAllBits : 0);
        } else {
          climb<false>(batch.size, 0);
        }
      }
      undecided = left;
    }
  }

 private:
  static constexpr u32 kBatch = 256;
  using Batch = std::array<u32, kBatch>;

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
      const auto blocks =
          stream_.blocks<kEagerBlocks - FirstBlock>(offsets + Word(first_word_), FirstBlock);
      const Word cells = load(&cells_[i]);
      Word prefix(0);
      EPIGRID_UNROLL
      for (const Block<Word>& block : blocks) {
        EPIGRID_UNROLL
        for (const Word& plane : block) prefix = prefix + prefix - equal(plane & cells, cells);
      }
      store(prefix, &prefixes_[i]);
    }
  }

  HWY_NOINLINE void read_states(u64 size) {
    std::array<const u32*, P + kLevelBits> planes{};
    for (int p = 0; p < P + kLevelBits; ++p)
      planes[p] = p < kLevelBits ? levels_.plane(p) : next_.plane(p - kLevelBits);
    for (u64 i = 0; i < size; ++i) {
      const u32 cell = cells_[i];
      u64 state = 0;  // Its bits stay at the cell's position until all are in.
      EPIGRID_UNROLL
      for (int p = P + kLevelBits - 1; p >= 0; --p)
        state = 2 * state + (planes[p][offsets_[i]] & cell);
      states_[i] = static_cast<u32>(state >> lowest_bit(cell));
    }
  }

  template <bool Tabulated>
  HWY_NOINLINE void climb(u64 size, u32 known) {
    const Planes next = next_;
    const LadderStart* const ladders = step_.rules->ladders();
    u64 infections = 0;
    for (u64 i = 0; i < size; ++i) {
      const LadderStart& start = ladders[states_[i]];
      const u32 prefix = prefixes_[i] |= start.known_prefix & known;
      const Rung* rung = start.rung;
      if (!Tabulated && rung == nullptr) {
        if (step_.rules->combination_base() == 0) {
          settle_by_counts(i);
          continue;
        }
        rung = ladder_by_counts(i);
      }
      // The first two rungs are taken without a branch, which could not be predicted.
      rung += prefix > rung->prefix ? 1 : 0;
      rung += prefix > rung->prefix ? 1 : 0;
      if (HWY_UNLIKELY(prefix >= rung->prefix)) rung = climb_on(rung, i);
      const u32 cell = cells_[i];
      const u64 offset = offsets_[i];
      infections += rung->infects ? 1 : 0;
      EPIGRID_UNROLL
      for (int p = 0; p < P; ++p) next.plane(p)[offset] ^= cell & rung->flips.plane[p];
    }
    counts_.infections += infections;
  }

  EPIGRID_INLINE int compartment_of(u64 i) const {
    return static_cast<int>(states_[i] >> kLevelBits);
  }

  HWY_NOINLINE const Rung* climb_on(const Rung* rung, u64 i) const {
    const WordDraws draws{step_.stream, first_word_ + offsets_[i]};
    LazyUniform<WordDraws> uniform(prefixes_[i], draws, lowest_bit(cells_[i]));
    while (!uniform.below(rung->threshold)) ++rung;
    return rung;
  }

  HWY_NOINLINE const Rung* ladder_by_counts(u64 i) {
    const SieveRules& rules = *step_.rules;
    const int combination = neighbours_.combination(
        first_word_ + offsets_[i], lowest_bit(cells_[i]), rules.combination_base());
    const Rung* const ladder = rules.ladder_for(compartment_of(i), combination);
    counts_.scaled_updates += ladder->scaled ? 1 : 0;
    return ladder;
  }

  HWY_NOINLINE void settle_by_counts(u64 i) {
    const ModelTables& model = *view_.model;
    const int bit = lowest_bit(cells_[i]);
    const WordDraws draws{step_.stream, first_word_ + offsets_[i]};
    Update<P, u32> update{load_word<P>(next_, offsets_[i]), 0, 0};
    settle_cell(
        model, step_.rules->hazards(), model.compartments[compartment_of(i)], bit,
        [&](int set)
            HWY_ATTR { return neighbours_.count(model.contact_sets[set], draws.word, bit); },
        LazyUniform<WordDraws>(prefixes_[i], draws, bit), update);
    store_word(update.next, next_, offsets_[i]);
    counts_.infections += count_bits(update.infections);
    counts_.scaled_updates += count_bits(update.scaled);
  }

  const LatticeView& view_;
  const ChunkStep& step_;
  const VectorStream& stream_;
  u32 first_word_;
  Planes levels_;
  Planes next_;
  StepCounts& counts_;
  CellNeighbours<P> neighbours_;
  Batch offsets_;
  Batch cells_;  ///< One bit each.
  Batch prefixes_;
  Batch states_;  ///< As `SieveRules::ladders` numbers them.
};
