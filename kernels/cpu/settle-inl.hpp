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
        climb(batch.size, known ? kAllBits : 0);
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

  HWY_NOINLINE void climb(u64 size, u32 known) {
    const Planes levels = levels_;
    const Planes next = next_;
    const LadderStart* const ladders = step_.rules->ladders();
    u64 infections = 0;
    for (u64 i = 0; i < size; ++i) {
      const u64 offset = offsets_[i];
      const u32 cell = cells_[i];
      const int bit = lowest_bit(cell);
      Cells<P, u32> cells = load_word<P>(next, offset);
      const u32 compartment = number_at<P>(cells.plane, bit);
      const LadderStart& start =
          ladders[kLevels * compartment +
                  number_at<kLevelBits>(load_word<kLevelBits>(levels, offset).plane, bit)];
      const u32 prefix = prefixes_[i] | (start.known_prefix & known);
      const Rung* rung = start.rung;
      if (rung == nullptr) {
        if (step_.rules->combination_base() == 0) {
          settle_by_counts(offset, bit, compartment, prefix);
          continue;
        }
        rung = ladder_by_counts(offset, bit, compartment);
      }
      // The first two rungs are taken without a branch, which could not be predicted.
      rung += prefix > rung->prefix ? 1 : 0;
      rung += prefix > rung->prefix ? 1 : 0;
      if (HWY_UNLIKELY(prefix >= rung->prefix)) rung = climb_on(rung, offset, bit, prefix);
      cells.move(cell, rung->flips);
      store_word(cells, next, offset);
      infections += rung->infects ? 1 : 0;
    }
    counts_.infections += infections;
  }

  HWY_NOINLINE const Rung* climb_on(const Rung* rung, u32 offset, int bit, u32 prefix) const {
    const WordDraws draws{step_.stream, first_word_ + offset};
    LazyUniform<WordDraws> uniform(prefix, draws, bit);
    while (!uniform.below(rung->threshold)) ++rung;
    return rung;
  }

  HWY_NOINLINE const Rung* ladder_by_counts(u32 offset, int bit, u32 compartment) {
    const SieveRules& rules = *step_.rules;
    const Rung* const ladder = rules.ladder_for(
        static_cast<int>(compartment),
        neighbours_.combination(first_word_ + offset, bit, rules.combination_base()));
    counts_.scaled_updates += ladder->scaled ? 1 : 0;
    return ladder;
  }

  HWY_NOINLINE void settle_by_counts(u32 offset, int bit, u32 compartment, u32 prefix) {
    const ModelTables& model = *view_.model;
    const WordDraws draws{step_.stream, first_word_ + offset};
    Update<P, u32> update{load_word<P>(next_, offset), 0, 0};
    settle_cell(
        model, step_.rules->hazards(), model.compartments[compartment], bit,
        [&](int set)
            HWY_ATTR { return neighbours_.count(model.contact_sets[set], draws.word, bit); },
        LazyUniform<WordDraws>(prefix, draws, bit), update);
    store_word(update.next, next_, offset);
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
};
