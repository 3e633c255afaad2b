// The second stage of the sparse step, which accepts or rejects each candidate. Included once per
// target, inside the target's namespace.

/// Bounds on the cumulative hazard at which a cell's uniform divides the rules that it passes from
/// the one that it takes. Hazards are times dt, in fixed point.
template <class W>
struct HazardInterval {
  W low;
  W high;
};

/// The total hazard from which a cell is left to `draw_rule`, since Euler's chances may be scaled.
inline constexpr u32 kMaxAcceptedHazard = kUnitHazard - kUnitHazard / 1024;

/// Returns the interval for the uniforms whose top 16 bits are less than `width` above `prefix`,
/// with no exponential and no division. `total` is below kMaxAcceptedHazard, and at most 2^-13 too
/// low. `exponential` is all ones or 0.
///
/// With a total hazard x, a rule's threshold is its cumulative hazard over x / (1 - exp(-x)). That
/// divisor is at most 1 + x/2 + x^2/12, and at least that less x^4/720. Under Euler's scheme it is
/// 1. It is worked out in units of 2^-15, of which rounding down loses under 8.
template <class W>
EPIGRID_INLINE HazardInterval<W> hazard_interval(W prefix, W width, W total, W exponential) {
  constexpr int kBits = 15;
  constexpr int kShift = kPrefixBlocks * kBlockPlanes + kBits - kHazardBits;
  const W x = (total >> (kHazardBits - kBits)) & exponential;
  const W square = (x * x) >> kBits;
  const W divisor = W(1U << kBits) + (x >> 1) + ((square * W((1U << kBits) / 12)) >> kBits);
  const W fourth_term = ((square * square) >> (kBits + 9)) + W(1);
  return {(prefix * (divisor - fourth_term)) >> kShift,
          (((prefix + width) * (divisor + W(8))) >> kShift) + W(1)};
}

/// Returns the number that some planes hold for one cell, at the cell's position in its word.
template <int MaxBits>
EPIGRID_INLINE u64 shifted_number(const u32* word, u64 stride, u32 cell, int bits = MaxBits) {
  u64 number = 0;
  EPIGRID_UNROLL
  for (int p = MaxBits - 1; p >= 0; --p) {
    if (p < bits) number = 2 * number + (word[p * stride] & cell);
  }
  return number;
}

/// Some cells of a batch of words. A key has a cell's offset in its low bits, and more above.
struct KeyedCells {
  static constexpr u64 kCapacity = 256;
  static constexpr int kOffsetBits = std::bit_width(kSparseBatchWords - 1);
  using Values = std::array<u32, kCapacity + kLanes>;

  EPIGRID_INLINE WordList list() { return {keys.data(), cells.data()}; }
  EPIGRID_INLINE u32 offset(u64 i) const { return keys[i] & low_bits(kOffsetBits); }
  EPIGRID_INLINE u32 rest(u64 i) const { return keys[i] >> kOffsetBits; }

  Values keys;
  Values cells;  ///< Each cell's bit in its word.
};

template <int P>
class Acceptance {
 public:
  /// Prepares for a chunk. `contacts` has the counts in each counted set.
  Acceptance(const LatticeView& view, const SparseStep& step, const VectorStream& stream,
             const Chunk& chunk, const std::array<Planes, kMaxCountedSets>& contacts,
             SparseWorker& worker)
      : view_(view),
        step_(step),
        stream_(stream),
        rules_(*step.rules),
        chunk_begin_(static_cast<u32>(chunk.begin)),
        contacts_(contacts),
        worker_(worker) {}

  /// Moves those of `size` candidates that are accepted. Their keys are only offsets so far.
  EPIGRID_INLINE void take(KeyedCells& candidates, u64 size, const BatchDraws& draws) {
    if (view_.geometry.radius == 1) {
      look_up<kLevelBits>(candidates, size, draws);
    } else {
      look_up<kMaxCountBits>(candidates, size, draws);
    }
    for (int p = 0; p < view_.model->group_planes; ++p)
      look_up_label(candidates, size, view_.labels.plane(p) + draws.first_word, kGroupShift + p);
    moved_count_ = 0;
    pad(candidates, size);
    // The top byte decides most candidates, but a pass takes as long as a few vectors' draws.
    if (size > u64{2} * kLanes) size = decide(candidates, size, 1U << kSievePlanes);
    draw_second_bytes(candidates, size, draws.first_word);
    size = decide(candidates, size, 1);
    if (size != 0) settle(candidates, size, draws.first_word);
    apply(draws.first_word);
  }

 private:
  // The parts of an entry of `facts_`, from the lowest bit up.
  static constexpr int kCountShift = kSievePlanes;
  static constexpr int kCompartmentShift = kCountShift + kMaxCountBits;
  static constexpr int kGroupShift = kCompartmentShift + kMaxPlanes;
  static constexpr int kUnsure = -2;

  /// What is known of some candidates.
  template <class W>
  struct Facts {
    W prefix;
    W count;
    W compartment;
    W group;

    EPIGRID_INLINE static Facts of(W key, W facts) {
      return {(facts & W(0xFFU)) << kSievePlanes | key >> KeyedCells::kOffsetBits,
              (facts >> kCountShift) & W(low_bits(kMaxCountBits)),
              (facts >> kCompartmentShift) & W(low_bits(kMaxPlanes)), facts >> kGroupShift};
    }
  };

  /// Reads each candidate's bits out of the planes. Gathers would be slower.
  template <int MaxBits>
  HWY_NOINLINE void look_up(const KeyedCells& candidates, u64 size, const BatchDraws draws) {
    const Planes now = view_.now.from(draws.first_word);
    const int count_bits = MaxBits == kLevelBits ? kLevelBits : count_planes(view_.geometry);
    const u32 in_chunk = draws.first_word - chunk_begin_;
    const Planes first_counts = contacts_[0].from(in_chunk);
    const bool has_one_set = rules_.counted_sets().size() <= 1;
    for (u64 i = 0; i < size; ++i) {
      const u32 offset = candidates.keys[i];
      const u32 cell = candidates.cells[i];
      const int bit = std::countr_zero(cell);
      const u64 from = shifted_number<P>(now.words + offset, now.stride, cell);
      const u32* const counts =
          has_one_set ? first_counts.words
                      : contacts_[rules_.counted_set_of(from >> bit)].words + in_chunk;
      const u64 facts =
          draws.shifted_top_byte(offset, cell) | from << kCompartmentShift |
          shifted_number<MaxBits>(counts + offset, first_counts.stride, cell, count_bits)
              << kCountShift;
      facts_[i] = static_cast<u32>(facts >> bit);
    }
  }

  /// Adds one plane of the candidates' groups to their facts, at `bit`.
  EPIGRID_INLINE void look_up_label(const KeyedCells& candidates, u64 size, const u32* plane,
                                    int bit) {
    for (u64 i = 0; i < size; ++i)
      facts_[i] |= ((plane[candidates.keys[i]] & candidates.cells[i]) != 0 ? 1U : 0) << bit;
  }

  /// Adds the second byte of each candidate's uniform to its key.
  HWY_NOINLINE void draw_second_bytes(KeyedCells& candidates, u64 size, u32 first_word) const {
    for (u64 i = 0; i < size; i += kLanes) {
      Word key = load(&candidates.keys[i]);
      const auto byte = stream_.blocks<2>(key + Word(first_word), kSieveBlocks);
      const Word cells = load(&candidates.cells[i]);
      EPIGRID_UNROLL
      for (int j = 0; j < kSievePlanes; ++j) {
        key = add_where_set(key, 1U << (KeyedCells::kOffsetBits + kSievePlanes - 1 - j),
                            byte[j / kBlockPlanes][j % kBlockPlanes], cells);
      }
      store(key, &candidates.keys[i]);
    }
  }

  EPIGRID_INLINE void pad(KeyedCells& candidates, u64 size) {
    for (KeyedCells::Values* values : {&candidates.keys, &candidates.cells, &facts_})
      store(Word(0), &(*values)[size]);
  }

  /// Adds the candidates that surely move to `moved_`, keeps those that may, and returns their
  /// number. The top 16 bits of a uniform are less than `width` above its prefix.
  HWY_NOINLINE u64 decide(KeyedCells& candidates, u64 size, u32 width) {
    const ModelTables& model = *view_.model;
    const Word exponential(model.scheme == Scheme::kExponential ? kAllBits : 0);
    const u32 rules = rules_.max_rules();
    const u32 rows = rules_.row_of(model.group_count, 0);
    WordList moved{moved_.keys.data(), moved_.cells.data(), moved_count_};
    WordList open = candidates.list();  // It overwrites what has been read.
    for (u64 i = 0; i < size; i += kLanes) {
      const Word key = load(&candidates.keys[i]);
      const Word packed_facts = load(&facts_[i]);
      const auto facts = Facts<Word>::of(key, packed_facts);
      const Word row = facts.group * Word(model.compartment_count) + facts.compartment;
      const auto hazard_up_to = [&](u32 r) HWY_ATTR {
        return LaneTable(rules_.base(r), rows)[row] +
               LaneTable(rules_.per_contact(r), rows)[row] * facts.count;
      };
      const Word total = hazard_up_to(rules - 1);
      const HazardInterval<Word> interval =
          hazard_interval(facts.prefix, Word(width), total, exponential);
      // The base, and the hazard of each contact, are up to one unit too low.
      const Word error = facts.count + Word(1);
      const Word stays = greater(interval.low, total + error);
      // A lane that is true is all ones, which is -1.
      Word passed = stays;
      Word reached = greater(interval.high, total);
      EPIGRID_NO_UNROLL
      for (u32 r = 0; r + 1 < rules; ++r) {
        const Word hazard = hazard_up_to(r);
        passed = passed + greater(interval.low, hazard + error);
        reached = reached + greater(interval.high, hazard);
      }
      Word is_open = ~equal(passed, reached) | greater(total, Word(kMaxAcceptedHazard - 1));
      if (rules_.bounded() != 0) {
        const Word is_bounded =
            LaneTable(rules_.bounded_by_compartment(), 1 << P)[facts.compartment];
        is_open = is_open | and_not(is_bounded, stays | equal(facts.count, Word(0)));
      }
      const Word cells = load(&candidates.cells[i]);
      store(where_nonzero(cells & is_open, packed_facts), &facts_[open.size]);
      append_nonzero(cells & is_open, key, open);
      append_nonzero(and_not(cells, is_open | stays),
                     (row * Word(rules) - passed) << KeyedCells::kOffsetBits |
                         (key & Word(low_bits(KeyedCells::kOffsetBits))),
                     moved);
    }
    moved_count_ = moved.size;
    pad(candidates, open.size);
    return open.size;
  }

  /// Decides the cells whose neighbours must be looked at, or more bits of whose uniforms.
  HWY_NOINLINE void settle(const KeyedCells& candidates, u64 size, u32 first_word) {
    const ModelTables& model = *view_.model;
    const CellNeighbours<P> neighbours(view_);
    for (u64 i = 0; i < size; ++i) {
      const auto facts = Facts<u32>::of(candidates.keys[i], facts_[i]);
      const WordDraws draws{step_.stream, first_word + candidates.offset(i)};
      const int bit = std::countr_zero(candidates.cells[i]);
      const auto from = static_cast<int>(facts.compartment);
      const Compartment& compartment = model.compartments[from];
      const u32 count =
          compartment.levels > 1 && has_bit(rules_.needed_sets(), rules_.counted_set_of(from))
              ? facts.count
              : 0;
      const bool is_bounded = count != 0 && has_bit(rules_.bounded(), from);
      const auto contacts_in = [&](int set) HWY_ATTR -> double {
        if (!is_bounded) return count;
        if (model.has_groups())
          return neighbours.weigh(model.contact_sets[set], draws.word, bit, facts.group);
        return neighbours.count(model.contact_sets[set], draws.word, bit);
      };
      const Hazard* const hazards = rules_.hazards() + u64{facts.group} * model.rule_count;
      int taken =
          is_bounded ? likely_rule(hazards, compartment, contacts_in, facts.prefix) : kUnsure;
      if (taken == kUnsure) {
        taken = draw_rule(model, hazards, compartment, contacts_in,
                          LazyUniform<WordDraws>(facts.prefix, draws, bit, kPrefixBlocks),
                          [&] { ++worker_.counts.scaled_updates; });
      }
      const u32 move =
          rules_.row_of(facts.group, from) * rules_.max_rules() + taken - compartment.first_rule;
      moved_.keys[moved_count_] = move << KeyedCells::kOffsetBits | candidates.offset(i);
      moved_.cells[moved_count_] = candidates.cells[i];
      moved_count_ += taken != kNone ? 1 : 0;
    }
  }

  /// Returns what `draw_rule` would, if the prefix of the uniform tells, and otherwise kUnsure.
  template <class ContactsIn>
  EPIGRID_INLINE int likely_rule(const Hazard* hazards, const Compartment& compartment,
                                 const ContactsIn& contacts_in, u32 prefix) const {
    const ModelTables& model = *view_.model;
    std::array<u32, kMaxRules> cumulative;  // NOLINT(*-member-init): written before read.
    const int rules = compartment.rule_count;
    double sum = 0;
    u32 total = 0;
    for (int r = 0; r < rules; ++r) {
      const int set = model.rules[compartment.first_rule + r].contact_set;
      sum += hazards[compartment.first_rule + r].at(set == kNone ? 0 : contacts_in(set));
      cumulative[r] = total = fixed_point_hazard(sum * model.dt);
    }
    const HazardInterval<u32> interval =
        hazard_interval(prefix, 1U, total, model.scheme == Scheme::kExponential ? kAllBits : 0);
    int passed = 0;
    int reached = 0;
    for (int r = 0; r < rules; ++r) {
      passed += cumulative[r] + 1 < interval.low ? 1 : 0;
      reached += cumulative[r] < interval.high ? 1 : 0;
    }
    if (passed != reached || total >= kMaxAcceptedHazard) return kUnsure;
    return passed == rules ? kNone : compartment.first_rule + passed;
  }

  HWY_NOINLINE void apply(u32 first_word) {
    const Planes next = step_.next.from(first_word);
    const Move* const moves = rules_.moves();
    u64* const taken = worker_.moves_taken;
    ContactCounts::Notes notes = worker_.contacts.notes();
    for (u64 i = 0, count = moved_count_; i < count; ++i) {
      const u32 offset = moved_.offset(i);
      const u32 cell = moved_.cells[i];
      const u32 index = moved_.rest(i);
      const Move& move = moves[index];
      EPIGRID_UNROLL
      for (int p = 0; p < P; ++p) next.plane(p)[offset] ^= cell & move.flips.plane[p];
      ++taken[index];
      notes.add({first_word + offset, cell, index}, move.changed_sets);
    }
    worker_.contacts.keep(notes);
  }

  const LatticeView& view_;
  const SparseStep& step_;
  const VectorStream& stream_;
  const SparseRules& rules_;
  u32 chunk_begin_;
  const std::array<Planes, kMaxCountedSets>& contacts_;
  SparseWorker& worker_;
  u64 moved_count_ = 0;
  KeyedCells::Values facts_;
  KeyedCells moved_;  ///< The keys have the indices of the moves.
};
