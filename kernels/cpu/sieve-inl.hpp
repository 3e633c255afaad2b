// The first stage of a step. Included once per target, inside the target's namespace.
//
// Drawing planes until a whole vector is decided would take three Philox blocks or more, though two
// decide all but about one cell in 256. The sieve moves the cells that those two decide, and leaves
// the others as they are, for settle-inl.hpp. docs/cpu.md follows one word through both.

template <int P>
class Sieve {
 public:
  /// `levels`, `next` and `undecided` start where the chunk does.
  Sieve(const LatticeView& view, const ChunkStep& step, const VectorStream& stream,
        const Chunk& chunk, const Planes& levels, const Planes& next, u32* undecided)
      : stream_(stream),
        rules_(step.rules->sieve()),
        skipped_(step.rules->skipped()),
        read_later_(step.read_later),
        now_ahead_(words_to_first_read(view, chunk)),
        flow_count_(view.model->flow_count),
        spontaneous_(view.model->spontaneous),
        chunk_(chunk),
        now_(view.now.from(chunk.begin)),
        levels_(levels),
        next_(next),
        undecided_(undecided) {
    terms_.set_constants();
    for (int f = 0; f < flow_count_; ++f) flows_[f] = infections_;  // Which is empty.
    // `draw` leaves the vectors past the end as they were.
    if (chunk.size < kTileWords) uniform_ = {};
  }

  /// Fills `next` and `undecided`, and counts the moves.
  HWY_NOINLINE void sift(StepCounts& counts) {
    const std::span<const SieveRule> rules = rules_;
    for (const u64 end = chunk_.begin + chunk_.size; chunk_.begin < end; move_on()) {
      if (!take_tile()) continue;
      prefetch_for_later();
      draw(std::min<u64>(divide_up(end - chunk_.begin, kLanes), kTileVectors));
      for (const SieveRule& rule : rules) {
        if (has_bit(skipped_, rule.compartment)) continue;
        if (rule.kind < SieveRule::Kind::kByLevel) {
          sift_constant(rule);
        } else if (rule.merged.members == 0) {
          sift_by_level<false>(rule);
        } else if constexpr (P == kMinPlanes) {
          sift_by_level<true>(rule);
        }
      }
    }
    counts.infections += infections_.total();
    for (int f = 0; f < flow_count_; ++f) counts.flows[f] += flows_[f].total();
  }

 private:
  static constexpr u64 kAhead = 2 * kTileWords;

  /// How far ahead to prefetch the present state, or 0 if that is not needed.
  static u64 words_to_first_read(const LatticeView& view, const Chunk& chunk) {
    if (view.keeps_levels()) return view.steps_in_place() ? 0 : kAhead;
    // Counting levels comes before the sieve, for a whole chunk and the rows below it.
    const u64 ahead = chunk.size + u64{view.geometry.pitch()} * view.geometry.radius;
    return chunk.begin + chunk.size + ahead <= view.geometry.words() ? ahead : 0;
  }

  EPIGRID_INLINE void move_on() {
    chunk_.begin += kTileWords;
    chunk_.real += kTileWords;
    for (Planes* planes : {&now_, &levels_, &next_}) planes->words += kTileWords;
    undecided_ += kTileWords;
  }

  EPIGRID_INLINE Cells<P, Word> cells(u32 v) const {
    Cells<P, Word> result;
    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) result.plane[p] = tile_[p][v];
    return result;
  }

  /// Returns whether any of its cells has a contact, or can move without one.
  EPIGRID_INLINE bool take_tile() {
    const Planes now = now_;
    const Planes next = next_;
    const Planes levels = levels_;
    u32* const undecided = undecided_;
    EPIGRID_EACH_VECTOR(v) {
      EPIGRID_UNROLL
      for (int p = 0; p < P; ++p) tile_[p].set(v, load_vector(now.plane(p), v));
      store_vector(Word(0), undecided, v);
    }
    if (now.words != next.words) {
      EPIGRID_EACH_VECTOR(v) store_cells(cells(v), next, v * kLanes);
    }
    if (any(load(levels.words))) return true;
    if (any(cells(0).in(spontaneous_)&load(chunk_.real))) return true;
    Word active(0);
    EPIGRID_EACH_VECTOR(v) {
      active = or_and(active, cells(v).in(spontaneous_), load_vector(chunk_.real, v)) |
               nonzero(load_levels(levels, v * kLanes));
    }
    return any(active);
  }

  EPIGRID_INLINE void prefetch_for_later() const {
    constexpr u64 kWordsInLine = 16;
    for (const u32* plane : read_later_) {
      for (u64 i = 0; i < kTileWords; i += kWordsInLine)
        __builtin_prefetch(plane + chunk_.begin + i, 0, 2);
    }
  }

  /// Philox leaves the memory bus idle, and the other stages are too short to hide a miss.
  EPIGRID_INLINE void prefetch_ahead(u32 v) const {
    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) __builtin_prefetch(next_.plane(p) + kAhead + v * kLanes);
    EPIGRID_UNROLL
    for (int p = 0; p < kLevelBits; ++p) __builtin_prefetch(levels_.plane(p) + kAhead + v * kLanes);
    if (now_ahead_ == 0) return;
    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) __builtin_prefetch(now_.plane(p) + now_ahead_ + v * kLanes, 0, 2);
  }

  // The stages are not inlined: together they would spill most of their registers.
  HWY_NOINLINE void draw(u32 vectors) {
    Word words = indices_from(chunk_.begin);
    EPIGRID_NO_UNROLL
    for (u32 v = 0; v < vectors; ++v, words = words + Word(kLanes)) {
      prefetch_ahead(v);
      const auto blocks = stream_.blocks<kSieveBlocks>(words, 0);
      EPIGRID_UNROLL
      for (int b = 0; b < kSieveBlocks; ++b) {
        EPIGRID_UNROLL
        for (int j = 0; j < kBlockPlanes; ++j) uniform_[b * kBlockPlanes + j].set(v, blocks[b][j]);
      }
    }
  }

  HWY_NOINLINE void sift_constant(const SieveRule& rule) {
    TileComparison comparison = begin(rule);
    if (rule.kind == SieveRule::Kind::kConstantWithoutContact) {
      EPIGRID_EACH_VECTOR(v)
        comparison.above[v] = comparison.above[v] | nonzero(load_levels(levels_, v * kLanes));
    }
    const u32 byte = rule.any_level;
    if (byte == 0 && !rule.leads) {  // So rare a move cannot be decided here, only ruled out.
      EPIGRID_UNROLL
      for (int b = 0; b < kSieveBlocks; ++b) comparison.against_zero_digit(uniform_, b);
      return leave([&](u32 v) HWY_ATTR { return ~comparison.above[v]; });
    }
    EPIGRID_UNROLL
    for (int b = 0; b < kSieveBlocks; ++b) {
      const int lowest = kSievePlanes - (b + 1) * kBlockPlanes;
      if (((byte >> lowest) & low_bits(kBlockPlanes)) == 0) {
        comparison.against_zero_digit(uniform_, b);
        continue;
      }
      EPIGRID_UNROLL
      for (int plane = b * kBlockPlanes; plane < (b + 1) * kBlockPlanes; ++plane) {
        reload_from_memory();
        if (has_bit(byte, kSievePlanes - 1 - plane)) {
          comparison.against_one(uniform_[plane]);
        } else {
          comparison.against_zero(uniform_[plane]);
        }
      }
    }
    if (rule.only_bounds) return leave([&](u32 v) HWY_ATTR { return ~comparison.passed_on(v); });
    finish(rule, comparison);
  }

  template <bool WithMerged>
  HWY_NOINLINE void sift_by_level(const SieveRule& rule) {
    TileComparison comparison = begin(rule);
    const Planes levels = levels_;
    Word crowded(0);
    LevelComparison by_level;
    EPIGRID_EACH_VECTOR(v) {
      const Word others = comparison.above[v];
      const Count<kLevelBits, Word> level = load_levels(levels, v * kLanes);
      const Word four_or_more = level[2] | level[3];
      crowded = crowded | and_not(four_or_more, others);
      by_level.cells[v] = {and_not(four_or_more | level[0] | level[1], others), Word(0)};
      if constexpr (WithMerged) {
        terms_.set(v, choose(others, tile_[0][v], level[0]), choose(others, tile_[1][v], level[1]));
        by_level.fours[v] = and_not(level[2], others);
        by_level.merged[v] = others & terms_[rule.merged.members][v];
        by_level.cells[v].tied = by_level.cells[v].tied | by_level.merged[v];
      } else {
        terms_.set(v, level[0], level[1]);
        by_level.fours[v] = level[2];
      }
    }
    reload_from_memory();
    if (any(crowded)) {
      by_level.compare<true, WithMerged>(rule, terms_, uniform_);
    } else {
      by_level.compare<false, WithMerged>(rule, terms_, uniform_);
    }
    EPIGRID_EACH_VECTOR(v) {
      comparison.above[v] = ~by_level.cells[v].tied;
      comparison.not_below[v] = ~by_level.cells[v].below();
    }
    if constexpr (WithMerged) {
      finish_with_merged(rule, comparison, by_level.merged);
    } else if (rule.kind == SieveRule::Kind::kBound) {
      leave([&](u32 v) HWY_ATTR { return ~comparison.passed_on(v); });
    } else {
      finish(rule, comparison);
    }
  }

  /// The cells that the rule does not concern count as above.
  EPIGRID_INLINE TileComparison begin(const SieveRule& rule) {
    TileComparison comparison;
    EPIGRID_EACH_VECTOR(v) comparison.not_below[v] = Word(kAllBits);
    if (rule.follows) {
      EPIGRID_EACH_VECTOR(v) comparison.above[v] = closed_[v];
      return comparison;
    }
    EPIGRID_EACH_VECTOR(v) comparison.above[v] = cells(v).outside(rule.from);
    if (rule.has_padding) {
      EPIGRID_EACH_VECTOR(v)
        comparison.above[v] = comparison.above[v] | ~load_vector(chunk_.real, v);
    }
    if (rule.leads) {
      EPIGRID_EACH_VECTOR(v) closed_.set(v, comparison.above[v]);
    }
    return comparison;
  }

  /// Returns the cells that move.
  EPIGRID_INLINE TileVectors close(const SieveRule& rule, const TileComparison& comparison) {
    if (rule.leads) {
      EPIGRID_EACH_VECTOR(v) closed_.set(v, closed_[v] | ~comparison.passed_on(v));
    }
    leave([&](u32 v) HWY_ATTR { return comparison.tied(v); });
    TileVectors moved;
    EPIGRID_EACH_VECTOR(v) moved[v] = ~comparison.not_below[v];
    return moved;
  }

  EPIGRID_INLINE void count(const SieveRule& rule, const TileVectors& moved) {
    if (rule.infects) infections_.add_four(moved);
    if (rule.flow != kNone) flows_[rule.flow].add_four(moved);
  }

  EPIGRID_INLINE void finish_with_merged(const SieveRule& rule, const TileComparison& comparison,
                                         const TileVectors& merged) {
    const TileVectors moved = close(rule, comparison);
    TileVectors own;
    EPIGRID_EACH_VECTOR(v) own[v] = and_not(moved[v], merged[v]);
    count(rule, own);
    for (u32 left = rule.merged.counted; left != 0; left &= left - 1) {
      const TileBits& members = terms_[1U << lowest_bit(left)];
      TileVectors theirs;
      EPIGRID_EACH_VECTOR(v) theirs[v] = moved[v] & merged[v] & members[v];
      flows_[rule.merged.flows[lowest_bit(left)]].add_four(theirs);
    }
    const Planes next = next_;
    EPIGRID_UNROLL
    for (int p = 0; p < kMinPlanes; ++p) {
      const Word own_flips(spread_bit(rule.flips, p));
      const TileBits& merged_flips = terms_[rule.merged.flips[p]];
      EPIGRID_EACH_VECTOR(v) {
        const Word flips = choose(merged[v], merged_flips[v], own_flips);
        store_vector(xor_and(load_vector(next.plane(p), v), moved[v], flips), next.plane(p), v);
      }
    }
  }

  EPIGRID_INLINE void finish(const SieveRule& rule, const TileComparison& comparison) {
    const TileVectors moved = close(rule, comparison);
    count(rule, moved);
    const Planes next = next_;
    const u32 flips = rule.flips;
    EPIGRID_UNROLL
    for (int p = 0; p < P; ++p) {
      if (!has_bit(flips, p)) continue;
      EPIGRID_EACH_VECTOR(v)
        store_vector(load_vector(next.plane(p), v) ^ moved[v], next.plane(p), v);
    }
  }

  /// Leaves `cells(v)` undecided.
  template <class CellsOf>
  EPIGRID_INLINE void leave(const CellsOf& cells) {
    u32* const undecided = undecided_;
    EPIGRID_EACH_VECTOR(v) store_vector(load_vector(undecided, v) | cells(v), undecided, v);
  }

  std::array<TileBits, P> tile_;  ///< The present state.
  TileUniforms uniform_;
  TileBits closed_;  ///< The cells that the last rule did not pass on.
  TermTable terms_;
  BulkTally infections_{};
  const VectorStream& stream_;
  std::span<const SieveRule> rules_;
  u32 skipped_;
  std::span<const u32* const> read_later_;
  u64 now_ahead_;
  int flow_count_;
  const CompartmentSet& spontaneous_;
  // These move on from tile to tile.
  Chunk chunk_;
  Planes now_;
  Planes levels_;
  Planes next_;
  u32* undecided_;
  std::array<BulkTally, kMaxFlows> flows_;  ///< Only the first `flow_count_` are set.
};
