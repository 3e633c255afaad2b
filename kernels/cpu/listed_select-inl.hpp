// A whole selection in a small area, such as one of many regions. Included once per target, inside
// the target's namespace.
//
// The words that have candidates are packed into a list, so a narrow area fills its vectors, and
// the list shrinks with each digit. It chooses the cells that the rounds of selection.hpp would.

template <int P>
class ListedSelection {
 public:
  ListedSelection(const LatticeView& view, const Selection& selection, const Planes& scratch)
      : keys_(selection.stream),
        efficacy_stream_({selection.stream.seed, selection.stream.replicate, selection.stream.step,
                          selection.efficacy_purpose}),
        view_(view),
        selection_(selection),
        efficacy_(std::exchange(selection_.efficacy, kCertain)),
        digit_(scratch),
        list_{scratch.plane(kBlockPlanes), scratch.plane(kBlockPlanes + 1)} {}

  /// Returns the number of cells that are chosen. `real` is as in `ChunkKernels::select_listed`.
  u64 choose(const u32* real) {
    const u64 candidates = real != nullptr && selection_.area == view_.geometry.whole()
                               ? list_all_candidates(real)
                               : list_candidates();
    if (candidates <= selection_.wanted) {
      pad();
      for (u64 i = 0; i < list_.size; i += kLanes) give(load(list_.words + i), i);
      return candidates;
    }
    u64 wanted = selection_.wanted;
    for (int block = 0; block < kUniformBlocks && wanted != 0; ++block) narrow(block, wanted);
    if (wanted != 0) take_first(wanted);
    return selection_.wanted;
  }

  u64 moved() const { return moved_; }

 private:
  HWY_NOINLINE u64 list_all_candidates(const u32* real) {
    const Planes now = view_.now;
    const Code first_eligible = code_of(lowest_bit(selection_.eligible));
    const u32 other_eligible = selection_.eligible & (selection_.eligible - 1);
    WordList list = list_;
    for (u64 word = 0, words = view_.geometry.words(); word < words; word += kLanes) {
      const Cells<P, Word> cells = load_cells<P>(now, word);
      Word candidates = load(real + word);
      if (selection_.in_ring) candidates = candidates & load(view_.ring + word);
      if (!any(candidates)) continue;
      candidates = candidates & (cells.in(first_eligible) | cells.among(other_eligible));
      if (selection_.groups != 0)
        candidates = candidates & in_groups(view_, word, selection_.groups);
      append_nonzero(candidates, indices_from(word), list);
    }
    list_ = list;
    pad();
    Tally total{};
    for (u64 i = 0; i < list.size; i += kLanes) total.add(load(list.words + i), 0);
    return total.total();
  }

  HWY_NOINLINE u64 list_candidates() {
    const Rectangle area = selection_.area;
    const Planes now = view_.now;
    const u64 pitch = view_.geometry.pitch();
    const u32 left = area.x / kWordBits;
    const u32 right = (area.x + area.width - 1) / kWordBits;
    const u32 left_mask = span_mask(area, left);
    const u32 right_mask = span_mask(area, right);
    const Code first_eligible = code_of(lowest_bit(selection_.eligible));
    const u32 other_eligible = selection_.eligible & (selection_.eligible - 1);
    const bool is_plain = other_eligible == 0 && !selection_.in_ring && selection_.groups == 0;
    WordList list = list_;
    u64 total = 0;
    for (u64 row = area.y * pitch; row < (u64{area.y} + area.height) * pitch; row += pitch) {
      u32 inside = left_mask;
      for (u64 word = row + left; word <= row + right; ++word, inside = kAllBits) {
        const Cells<P, u32> cells = load_word<P>(now, word);
        u32 candidates = cells.in(first_eligible);
        if (!is_plain) candidates = (candidates | cells.among(other_eligible)) & within_reach(word);
        candidates &= word == row + right ? inside & right_mask : inside;
        list.offsets[list.size] = static_cast<u32>(word);
        list.words[list.size] = candidates;
        list.size += candidates != 0 ? 1 : 0;
        total += count_bits(candidates);
      }
    }
    list_ = list;
    return total;
  }

  EPIGRID_INLINE u32 within_reach(u64 word) const {
    const u32 cells =
        cells_in_groups(view_.labels, view_.model->group_planes, word, selection_.groups);
    return selection_.in_ring ? cells & view_.ring[word] : cells;
  }

  EPIGRID_INLINE void pad() const {
    store(Word(0), list_.words + list_.size);
    store(Word(0), list_.offsets + list_.size);
  }

  /// Chooses the candidates whose digit is below the cut, and keeps those that tie with it.
  HWY_NOINLINE void narrow(int block, u64& wanted) {
    pad();
    const WordList list = list_;
    const Planes digit = digit_;
    for (u64 i = 0; i < list.size; i += kLanes)
      store_cells<kBlockPlanes>({keys_.blocks<1>(load(list.offsets + i), block)[0]}, digit, i);
    // The cut is found a bit at a time. Of those that tie so far, the ones with a 0 come first. If
    // all of those are wanted, the cut has a 1.
    Block<Word> cut;
    EPIGRID_UNROLL
    for (int j = 0; j < kBlockPlanes; ++j) {
      Tally zeros{};
      for (u64 i = 0; i < list.size; i += kLanes) {
        Word tied = load(list.words + i);
        EPIGRID_UNROLL
        for (int higher = 0; higher < j; ++higher)
          tied = where_equal(tied, cut[higher], load(digit.plane(higher) + i));
        zeros.add(and_not(tied, load(digit.plane(j) + i)), 0);
      }
      const u64 count = zeros.total();
      cut[j] = Word(count <= wanted ? kAllBits : 0);
      wanted -= count <= wanted ? count : 0;
    }
    WordList kept{list.offsets, list.words};
    for (u64 i = 0; i < list.size; i += kLanes) {
      Comparison<Word> split{load(list.words + i), Word(0)};
      split.refine(load_cells<kBlockPlanes>(digit, i).plane, cut);
      if (any(split.below())) give(split.below(), i);
      append_nonzero(split.tied, load(list.offsets + i), kept);
    }
    list_ = kept;
  }

  /// Chooses the first `wanted` candidates. Among equal uniforms, the cells that come first win.
  /// The list is in that order.
  HWY_NOINLINE void take_first(u64 wanted) {
    for (u32& word : std::span(list_.words, list_.size)) {
      u32 rest = word;
      for (; rest != 0 && wanted != 0; --wanted) rest &= rest - 1;
      word ^= rest;
    }
    pad();
    for (u64 i = 0; i < list_.size; i += kLanes) give(load(list_.words + i), i);
  }

  /// Doses the chosen cells of the vector at that index in the list.
  HWY_NOINLINE void give(Word chosen, u64 index) {
    const Word words = load(list_.offsets + index);
    std::array<u32, kLanes> offsets;  // NOLINT(*-member-init): written before read.
    std::array<u32, kLanes> cells;    // NOLINT(*-member-init)
    if (view_.memory.offered != nullptr || view_.memory.queue != nullptr) {
      WordList all{offsets.data(), cells.data()};
      append_nonzero(chosen, words, all);
      for (u64 i = 0; i < all.size; ++i) view_.memory.note_chosen(offsets[i], cells[i]);
    }
    WordList working{offsets.data(), cells.data()};
    append_nonzero(below_threshold(efficacy_, chosen, efficacy_stream_.of(words)), words, working);
    for (u64 i = 0; i < working.size; ++i) {
      Cells<P, u32> state = load_word<P>(view_.now, offsets[i]);
      moved_ += count_bits(move_chosen(selection_, cells[i], WordDraws{}, state));
      store_word(state, view_.now, offsets[i]);
    }
  }

  VectorStream keys_;
  VectorStream efficacy_stream_;
  const LatticeView& view_;
  Selection selection_;  ///< The selection without its efficacy, which is drawn a vector at a time.
  u64 efficacy_;
  Planes digit_;
  WordList list_;
  u64 moved_ = 0;
};

template <int P>
u64 select_listed(const LatticeView& view, Selection& selection, const Planes& scratch,
                  const u32* real) {
  ListedSelection<P> listed(view, selection, scratch);
  selection.chosen = listed.choose(real);
  selection.finished = true;
  return listed.moved();
}
