// The first stage of the sparse step, which finds the candidates that sparse_rules.hpp describes.
// Included once per target, inside the target's namespace.

/// Returns, for each cell, its bit in the plane that its compartment has among `planes`.
template <int Bits, int P>
EPIGRID_INLINE Word by_compartment(const Cells<P, Word>& cells, const u32* const* planes, u64 i) {
  if constexpr (Bits == 0) {
    return load(*planes + i);
  } else {
    const Word lower = by_compartment<Bits - 1>(cells, planes, i);
    return choose(cells.plane[Bits - 1],
                  by_compartment<Bits - 1>(cells, planes + (1 << (Bits - 1)), i), lower);
  }
}

template <int P>
class CandidateSearch {
 public:
  CandidateSearch(const LatticeView& view, const SparseStep& step, const Chunk& chunk,
                  const std::array<Planes, kMaxCountedSets>& contacts, SparseWorker& worker)
      : stream_(step.stream, kPrefixBlocks),
        view_(view),
        step_(step),
        rules_(*step.rules),
        chunk_(chunk),
        contacts_(contacts),
        own_zeros_(worker.zeros),
        acceptance_(view, step, chunk, contacts, worker) {}

  EPIGRID_INLINE void run() {
    for (u32 first = 0; first < chunk_.size; first += kSparseBatchWords) {
      const auto word = static_cast<u32>(chunk_.begin + first);
      const SharedDraws* const shared = step_.shared;
      draws_ = {shared != nullptr ? TileDraws::planes_of(*shared, word) : own_tiles_.data(),
                shared != nullptr ? shared->zeros.planes().from(word) : own_zeros_.planes(), word,
                std::min(kSparseBatchWords, chunk_.size - first), chunk_.real + first};
      draw();
      const u32* found = draws_.zeros.plane(kNoCandidates);
      for (const ContactBound& bound : rules_.contact_bounds()) {
        if (view_.geometry.radius == 1) {
          find_by_contacts<kLevelBits>(bound, found);
        } else {
          find_by_contacts<kMaxCountBits>(bound, found);
        }
        found = found_.data();
      }
      const u64 listed = step_.next.words == view_.now.words ? list_words<false>(found)
                                                             : list_words<true>(found);
      if (listed != 0) list_cells(listed);
    }
  }

 private:
  EPIGRID_INLINE Planes counts_in(int set) const {
    return contacts_[set].from(draws_.first_word - chunk_.begin);
  }

  /// Makes the batch's planes of leading zeros, in the tiles that need them and lack them. Those of
  /// the other tiles are stale, which does no harm where no cell can move.
  HWY_NOINLINE void draw() {
    const BatchDraws draws = draws_;
    SharedDraws* const shared = step_.shared;
    const u32 step = step_.stream.step;
    const bool third_digit = rules_.needs_third_digit();
    u32* low_words = offsets_.data();
    for (u32 tile = 0; tile < draws.size; tile += kTileWords) {
      const u64 index = (u64{draws.first_word} + tile) / kTileWords;
      if (shared != nullptr && shared->zeros.has(index, step, third_digit)) continue;
      if (!rules_.moves_everywhere() && !can_change(tile)) continue;
      if (shared != nullptr) shared->zeros.note(index, step, third_digit);
      const bool is_drawn =
          shared != nullptr && TileDraws::claim(*shared, u64{draws.first_word} + tile, step);
      low_words = draws.fill_tile(stream_, tile, is_drawn, low_words);
    }
    if (third_digit && low_words != offsets_.data())
      draws_.add_third_digit(stream_, offsets_, low_words - offsets_.data());
  }

  /// Returns whether any cell of a tile has a contact, or can move without one.
  EPIGRID_INLINE bool can_change(u32 tile) const {
    Word cells(0);
    for (u32 left = rules_.needed_sets(); left != 0; left &= left - 1) {
      const Planes counts = counts_in(lowest_bit(left)).from(tile);
      EPIGRID_NO_UNROLL
      for (int bit = 0, bits = count_planes(view_.geometry); bit < bits; ++bit) {
        EPIGRID_EACH_VECTOR(v) cells = cells | load_vector(counts.plane(bit), v);
      }
    }
    if (any(cells)) return true;
    const Planes now = view_.now.from(draws_.first_word + tile);
    EPIGRID_EACH_VECTOR(v) {
      cells = or_and(cells, load_cells<P>(now, u64{v} * kLanes).in(view_.model->spontaneous),
                     load_vector(draws_.real + tile, v));
    }
    return any(cells);
  }

  /// Writes a compartment's candidates by contact to `found_`, with the cells of `so_far`.
  template <int MaxBits>
  HWY_NOINLINE void find_by_contacts(const ContactBound& bound, const u32* so_far) {
    const Planes now = view_.now.from(draws_.first_word);
    const Planes counts = counts_in(bound.counted_set);
    const int bits = MaxBits == kLevelBits ? kLevelBits : count_planes(view_.geometry);
    const Code code = bound.code;
    std::array<const u32*, MaxBits> low{};
    EPIGRID_UNROLL
    for (int bit = 0; bit < MaxBits; ++bit) low[bit] = draws_.zeros.plane(bound.zeros[bit]);
    u32* const found = found_.data();
    for (u64 i = 0, size = draws_.size; i < size; i += kLanes) {
      Word near = load(counts.words + i) & load(low[0] + i);
      EPIGRID_UNROLL
      for (int bit = 1; bit < MaxBits; ++bit) {
        if (bit >= kLevelBits && bit >= bits) break;
        near = or_and(near, load(counts.plane(bit) + i), load(low[bit] + i));
      }
      store(or_and(load(so_far + i), near, load_cells<P>(now, i).in(code)), found + i);
    }
  }

  /// Adds the other candidates to those of `so_far`, and lists the words that have any. With
  /// `Copies`, the state goes to the planes of the next one on the way.
  template <bool Copies>
  HWY_NOINLINE u64 list_words(const u32* so_far) {
    const Planes now = view_.now.from(draws_.first_word);
    const Planes next = step_.next.from(draws_.first_word);
    std::array<const u32*, 1 << P> low{};
    EPIGRID_UNROLL
    for (int c = 0; c < 1 << P; ++c) low[c] = draws_.zeros.plane(rules_.zeros(c));
    u32* const found = found_.data();
    u32* end = offsets_.data();
    Word first(0);
    for (u64 i = 0, size = draws_.size; i < size; i += kLanes, first = first + Word(kLanes)) {
      const Cells<P, Word> cells = load_cells<P>(now, i);
      if constexpr (Copies) store_cells(cells, next, i);
      const Word candidates = by_compartment<P>(cells, low.data(), i) | load(so_far + i);
      store(candidates, found + i);
      end = append_offsets(candidates, first, end);
    }
    return end - offsets_.data();
  }

  /// Draws the second byte of the uniforms in the listed words, and hands the candidates on.
  HWY_NOINLINE void list_cells(u64 listed) {
    // The lanes past the list take a word that has no candidate.
    store(Word(kSparseBatchWords), &offsets_[listed]);
    found_[kSparseBatchWords] = 0;
    WordList cells = candidates_.list();
    for (u64 i = 0; i < listed; i += kLanes) {
      const Word offsets = load(&offsets_[i]);
      const auto byte = stream_.blocks<2>(offsets + Word(draws_.first_word), kSieveBlocks);
      Word left = gather(found_.data(), offsets);
      do {
        const Word others = left & (left - Word(1));
        const Word lowest = left ^ others;
        Word key = offsets;
        EPIGRID_UNROLL
        for (int j = 0; j < kSievePlanes; ++j) {
          key = add_where_set(key, kSparseBatchWords << (kSievePlanes - 1 - j),
                              byte[j / kBlockPlanes][j % kBlockPlanes], lowest);
        }
        append_nonzero(lowest, key, cells);
        left = others;
      } while (any(left));
      if (cells.size + u64{kWordBits} * kLanes > KeyedCells::kCapacity)
        acceptance_.take(candidates_, std::exchange(cells.size, 0), draws_);
    }
    if (cells.size != 0) acceptance_.take(candidates_, cells.size, draws_);
  }

  std::array<TileUniforms, kSparseBatchWords / kTileWords> own_tiles_;
  VectorStream stream_;
  alignas(sizeof(Word)) BatchList found_;  ///< The candidates of each word.
  BatchList offsets_;
  const LatticeView& view_;
  const SparseStep& step_;
  const SparseRules& rules_;
  Chunk chunk_;
  const std::array<Planes, kMaxCountedSets>& contacts_;
  const LeadingZeros& own_zeros_;
  BatchDraws draws_{};
  KeyedCells candidates_;
  Acceptance<P> acceptance_;
};

template <int P>
void advance_sparsely(const LatticeView& view, const SparseStep& step, const Chunk& chunk,
                      SparseWorker& worker) {
  const SparseRules& rules = *step.rules;
  ContactCounts& own = worker.contacts;
  std::array<Planes, kMaxCountedSets> contacts{};
  for (std::size_t set = 0; set < std::max<std::size_t>(rules.counted_sets().size(), 1); ++set)
    contacts[set] = own.planes(static_cast<int>(set));
  if (view.keeps_counts()) {
    contacts[0] = view.kept_counts.from(chunk.begin);
  } else {
    for (u32 left = rules.needed_sets() & ~own.current(); left != 0; left &= left - 1) {
      const int set = lowest_bit(left);
      count_contacts<P>(view, rules.counted_sets()[set], chunk, worker.staging, contacts[set]);
    }
    own.note_counted(rules.needed_sets());
  }
  CandidateSearch<P>(view, step, chunk, contacts, worker).run();
  own.update(rules, *view.model);
}
