// A chunk's part in core/jumps.hpp. Included once per target, inside the target's namespace.

/// The numbers of a cell's jumps, of which the first attempt's are drawn already.
struct AttemptDraws {
  Block<u32> first;
  Stream stream;
  u32 word;

  EPIGRID_INLINE Block<u32> block(int index) const {
    return index < kWordBits ? first : WordDraws{stream, word}.block(index);
  }
};

/// Draws the jumps of cells that attempt any, and notes their hits.
template <int P>
class JumpThrower {
 public:
  JumpThrower(const ChunkJumps& step, const VectorStream& stream) : step_(step), stream_(stream) {
    attempts_.purpose = Purpose::kJumpAttempts;
  }

  /// Takes the sources in a vector of words.
  EPIGRID_INLINE void add(Word sources, Word words) {
    while (any(sources)) {
      if (sources_.size + kLanes > kCapacity) throw_all();
      const Word others = sources & (sources - Word(1));
      append_nonzero(sources ^ others, words, sources_);
      sources = others;
    }
  }

  HWY_NOINLINE void throw_all() {
    const u64 size = std::exchange(sources_.size, 0);
    for (u64 i = 0; i < size; ++i) cells_[i] = lowest_bit(cells_[i]);
    for (List* list : {&words_, &cells_}) store(Word(0), &(*list)[size]);
    for (u64 i = 0; i < size; i += kLanes) {
      const Word blocks = load(&cells_[i]) + Word(attempts_.purpose_and_block(0));
      store_cells<kBlockPlanes>(
          {stream_.block_at(load(&words_[i]), blocks, Word(attempts_.step), attempts_.replicate)},
          {numbers_.data(), kCapacity}, i);
    }
    const JumpScene& scene = step_.scene;
    const JumpAttempts attempts = jump_attempts_in(scene.model, scene.hazards);
    // Other threads' jumps may land in the same word.
    const auto hit = [&](int plane, u32 word, int bit) {
      std::atomic_ref(step_.hits.plane(plane)[word]).fetch_or(1U << bit, std::memory_order_relaxed);
      std::atomic_ref(step_.chunks_hit[word / step_.chunk_words])
          .store(1, std::memory_order_relaxed);
    };
    for (u64 i = 0; i < size; ++i) {
      const Block<u32> first = load_word<kBlockPlanes>({numbers_.data(), kCapacity}, i).plane;
      const auto bit = static_cast<int>(cells_[i]);
      const u32 source = number_at<P>(load_word<P>(scene.state, words_[i]).plane, bit);
      // Most attempts by the sources of a slow rule would be rejected wherever they landed.
      if (fraction_of(first[2]) * attempts.mean >= step_.max_accepted[source] &&
          attempt_count(attempts, first[3]) == 1)
        continue;
      draw_cell_jumps(scene, AttemptDraws{first, attempts_, words_[i]}, bit, hit);
    }
  }

 private:
  static constexpr u64 kCapacity = 256;
  using List = std::array<u32, kCapacity + kLanes>;

  const ChunkJumps& step_;
  const VectorStream& stream_;
  Stream attempts_ = step_.stream;
  List words_;
  List cells_;
  WordList sources_{words_.data(), cells_.data()};
  std::array<u32, kBlockPlanes * kCapacity> numbers_;
};

template <int P>
void draw_jumps_in_chunk(const ChunkJumps& step, const Chunk& chunk) {
  const ModelTables& model = step.scene.model;
  const CompartmentSet contacts = model.contact_sets[model.any_contact];
  const u64 threshold = threshold_of(jump_attempts_in(model, step.scene.hazards).chance_of_any);
  if (threshold == 0) return;
  const VectorStream stream(step.stream);
  const Planes now = step.scene.state;
  const auto leading = static_cast<u32>(std::min(threshold, kCertain - 1));
  const std::array digits{in_every_lane<Word>(spread_digit(leading, 0)),
                          in_every_lane<Word>(spread_digit(leading, 1))};
  JumpThrower<P> thrower(step, stream);
  // The words that have a contact cell are packed, so that every draw is for a full vector. So are
  // the words in which the top byte leaves a tie, and those that have a source.
  constexpr u64 kBatch = 1024;
  std::array<std::array<u32, kBatch + kLanes>, 4> lists;  // NOLINT(*-member-init): written first.
  const auto padded = [](const WordList& list) HWY_ATTR {
    store(Word(0), list.offsets + list.size);
    store(Word(0), list.words + list.size);
    return list.size;
  };
  for (u64 first = 0; first < chunk.size; first += kBatch) {
    WordList all{lists[0].data(), lists[1].data()};
    for (u64 i = first; i < std::min<u64>(first + kBatch, chunk.size); i += kLanes) {
      append_nonzero(load_cells<P>(now, chunk.begin + i).in(contacts)&load(chunk.real + i),
                     indices_from(chunk.begin + i), all);
    }
    WordList sources{all.offsets, all.words};  // It overwrites what has been read.
    WordList tied{lists[2].data(), lists[3].data()};
    for (u64 i = 0, size = padded(all); i < size; i += kLanes) {
      const Word words = load(all.offsets + i);
      Comparison<Word> comparison{load(all.words + i), Word(0)};
      const auto byte = stream.blocks<2>(words, 0);
      comparison.refine(byte[0], digits[0]);
      comparison.refine(byte[1], digits[1]);
      append_nonzero(comparison.below(), words, sources);
      append_nonzero(comparison.tied, words, tied);
    }
    for (u64 i = 0, size = padded(sources); i < size; i += kLanes)
      thrower.add(load(sources.words + i), load(sources.offsets + i));
    for (u64 i = 0, size = padded(tied); i < size; i += kLanes) {
      const Word words = load(tied.offsets + i);
      thrower.add(below_threshold(threshold, load(tied.words + i), stream.of(words)), words);
    }
  }
  thrower.throw_all();
}

inline void land_in_chunk(const LatticeView& view, const Planes& hits, const Chunk& chunk,
                          StepCounts& counts) {
  const ModelTables& model = *view.model;
  for (const Rule& rule : std::span(model.rules.data(), model.rule_count)) {
    if (rule.jump_plane == kNone) continue;
    u64 moved = 0;
    for (u64 first = chunk.begin; first < chunk.begin + chunk.size; first += kLanes) {
      if (!any(load(hits.plane(rule.jump_plane) + first))) continue;
      for (u64 word = first; word < first + kLanes; ++word)
        moved += land(model, rule, hits, view.now, word);
    }
    if (rule.infects != 0) counts.infections += moved;
    if (rule.flow != kNone) counts.flows[rule.flow] += moved;
  }
}
