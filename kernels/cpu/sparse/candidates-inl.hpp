// The first stage of the sparse step, which finds the candidates that sparse_rules.hpp describes.
// Included once per target, inside the target's namespace.

/// Returns, for each cell, its bit in the plane that its compartment has among `planes`. Only the
/// compartments that have a bit in `needed` are sure to be looked up, and the others may get a 0.
template <int Bits, int P>
EPIGRID_INLINE Word by_compartment(const Cells<P, Word>& cells, const u32* const* planes, u64 i,
                                   u32 needed) {
  if constexpr (Bits == 0) {
    return load(*planes + i);
  } else {
    constexpr int kHalf = 1 << (Bits - 1);
    const Word lower = by_compartment<Bits - 1>(cells, planes, i, needed);
    if (Bits > 2 && needed >> kHalf == 0) return and_not(lower, cells.plane[Bits - 1]);
    return choose(cells.plane[Bits - 1],
                  by_compartment<Bits - 1>(cells, planes + kHalf, i, needed >> kHalf), lower);
  }
}

/// Finds a compartment's candidates by contact, in the vectors of a batch.
template <int P, int MaxBits>
class ContactSearch {
 public:
  EPIGRID_INLINE ContactSearch(const ContactBound& bound, const Planes& counts, int bits,
                               const Planes& zeros)
      : code_(bound.code), counts_(counts), bits_(bits) {
    EPIGRID_UNROLL
    for (int bit = 0; bit < MaxBits; ++bit) low_[bit] = zeros.plane(bound.zeros[bit]);
  }

  EPIGRID_INLINE Word operator()(const Cells<P, Word>& cells, u64 i) const {
    Word near = load(counts_.words + i) & load(low_[0] + i);
    EPIGRID_UNROLL
    for (int bit = 1; bit < MaxBits; ++bit) {
      if (bit >= kLevelBits && bit >= bits_) break;
      near = or_and(near, load(counts_.plane(bit) + i), load(low_[bit] + i));
    }
    return near & cells.in(code_);
  }

 private:
  Code code_;
  Planes counts_;
  int bits_;
  std::array<const u32*, MaxBits> low_;
};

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
        acceptance_(view, step, stream_, chunk, contacts, worker) {}

  EPIGRID_INLINE void run() {
    for (u32 first = 0; first < chunk_.size; first += kSparseBatchWords) {
      const auto word = static_cast<u32>(chunk_.begin + first);
      const SharedDraws* const shared = step_.shared;
      draws_ = {shared != nullptr ? TileDraws::planes_of(*shared, word) : own_tiles_.data(),
                shared != nullptr ? shared->zeros.planes().from(word) : own_zeros_.planes(), word,
                std::min(kSparseBatchWords, chunk_.size - first), chunk_.real + first};
      draw();
      if (step_.next.words != view_.now.words) copy_state();
      view_.geometry.radius == 1 ? find<kLevelBits>() : find<kMaxCountBits>();
      list_cells();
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
    u32* fresh = found_.data();  // The tiles whose planes are made here.
    for (u32 tile = 0; tile < draws.size; tile += kTileWords) {
      const u64 index = (u64{draws.first_word} + tile) / kTileWords;
      if (shared != nullptr && shared->zeros.has(index, step, third_digit)) continue;
      if (!rules_.moves_everywhere() && !can_change(tile)) continue;
      if (shared != nullptr) shared->zeros.note(index, step, third_digit);
      const bool is_drawn =
          shared != nullptr && TileDraws::claim(*shared, u64{draws.first_word} + tile, step);
      draws.fill_tile(stream_, tile, is_drawn);
      *fresh++ = tile;
    }
    if (third_digit && fresh != found_.data())
      draws_.add_third_digit(stream_, {found_.data(), fresh});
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

  HWY_NOINLINE void copy_state() const {
    const Planes now = view_.now.from(draws_.first_word);
    const Planes next = step_.next.from(draws_.first_word);
    for (u64 i = 0, size = draws_.size; i < size; i += kLanes)
      store_cells(load_cells<P>(now, i), next, i);
  }

  /// Writes each word's candidates to `found_`. The last pass
  /// takes one compartment's contacts on the way, and any others have passes of their own.
  template <int MaxBits>
  HWY_NOINLINE void find() {
    const Planes now = view_.now.from(draws_.first_word);
    const u64 size = draws_.size;
    const auto search_in = [&](int compartment) HWY_ATTR {
      const ContactBound& bound = rules_.contact_bound(compartment);
      return ContactSearch<P, MaxBits>(bound, counts_in(bound.counted_set),
                                       count_planes(view_.geometry), draws_.zeros);
    };
    u32 left = rules_.in_contact();
    if (left == 0)
      return last_pass([](const auto& /*cells*/, u64 /*i*/) HWY_ATTR { return Word(0); });
    const auto last = search_in(lowest_bit(left));
    if ((left &= left - 1) == 0) return last_pass(last);
    u32* const found = found_.data();
    for (const u32* so_far = draws_.zeros.plane(kNoCandidates); left != 0; left &= left - 1) {
      const auto search = search_in(lowest_bit(left));
      for (u64 i = 0; i < size; i += kLanes)
        store(load(so_far + i) | search(load_cells<P>(now, i), i), found + i);
      so_far = found;
    }
    return last_pass([&](const Cells<P, Word>& cells, u64 i)
                         HWY_ATTR { return load(found + i) | last(cells, i); });
  }

  template <class ByContact>
  EPIGRID_INLINE void last_pass(const ByContact& by_contact) {
    const Planes now = view_.now.from(draws_.first_word);
    std::array<const u32*, 1 << P> low;  // NOLINT(*-member-init): written before read.
    EPIGRID_UNROLL
    for (int c = 0; c < 1 << P; ++c) low[c] = draws_.zeros.plane(rules_.zeros(c));
    const u32 needed = rules_.spontaneous();
    const u32* const real = draws_.real;
    u32* const found = found_.data();
    for (u64 i = 0, size = draws_.size; i < size; i += kLanes) {
      const Cells<P, Word> cells = load_cells<P>(now, i);
      const Word candidates =
          by_compartment<P>(cells, low.data(), i, needed) | by_contact(cells, i);
      // Stale planes may be those of words that have no padding.
      store(candidates & load(real + i), found + i);
    }
  }

  /// Hands the candidates on, a cell to a lane. Each round takes the lowest candidate of every word
  /// that has any left.
  HWY_NOINLINE void list_cells() {
    u32* end = offsets_.data();
    Word first(0);
    for (u64 i = 0, size = draws_.size; i < size; i += kLanes, first = first + Word(kLanes))
      end = append_offsets(load(&found_[i]), first, end);
    WordList words{offsets_.data(), found_.data(), static_cast<u64>(end - offsets_.data())};
    // The words are too few to be worth packing with their offsets.
    for (u64 i = 0; i < words.size; ++i) found_[i] = found_[offsets_[i]];
    u64 held = 0;
    while (words.size != 0) {
      store(Word(0), words.words + words.size);
      WordList left{words.offsets, words.words};  // It overwrites what has been read.
      for (u64 i = 0; i < words.size; i += kLanes) {
        if (held + kLanes > KeyedCells::kCapacity)
          acceptance_.take(candidates_, std::exchange(held, 0), draws_);
        const Word offsets = load(words.offsets + i);
        const Word cells = load(words.words + i);
        const Word others = cells & (cells - Word(1));
        store(offsets, &candidates_.keys[held]);
        store(cells ^ others, &candidates_.cells[held]);
        held += std::min<u64>(words.size - i, kLanes);
        append_nonzero(others, offsets, left);
      }
      words = left;
    }
    if (held != 0) acceptance_.take(candidates_, held, draws_);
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
