// The first stage of a step. Included once per target, inside the target's namespace.
//
// Drawing planes until a whole vector is decided would take three Philox blocks or more, though two
// decide all but about one cell in 256. The sieve moves the cells that those two decide, and leaves
// the others as they are, for settle-inl.hpp. docs/cpu.md follows one word through both.

inline constexpr u64 kAhead = 2 * kTileWords;
inline constexpr u64 kWordsInLine = 16;

/// Returns how far ahead to prefetch the present state, or 0 if that is not needed.
inline u64 words_to_first_read(const LatticeView& view, const Chunk& chunk) {
  if (view.keeps_counts()) return view.steps_in_place() ? 0 : kAhead;
  // Counting levels comes before the sieve, for a whole chunk and the rows below it.
  const u64 ahead = chunk.size + u64{view.geometry.pitch()} * view.geometry.radius;
  return chunk.begin + chunk.size + ahead <= view.geometry.words() ? ahead : 0;
}

EPIGRID_INLINE void prefetch_tile(const u32* words) {
  for (u64 i = 0; i < kTileWords; i += kWordsInLine) __builtin_prefetch(words + i, 0, 2);
}

EPIGRID_INLINE void prefetch_for_later(const ChunkStep& step, u64 word) {
  for (const u32* plane : step.read_later) prefetch_tile(plane + word);
}

template <int P>
class Sieve {
 public:
  /// Prepares to sift a chunk. `levels` and `next` start where the chunk does.
  Sieve(const LatticeView& view, const ChunkStep& step, const VectorStream& stream,
        const Chunk& chunk, const Planes& levels, const Planes& next, const Staging& staging)
      : stream_(stream),
        step_(step),
        staging_(staging),
        rules_(step.rules->sieve()),
        skipped_(step.rules->skipped()),
        level_sets_(step.rules->level_sets()),
        now_ahead_(words_to_first_read(view, chunk)),
        flow_count_(view.model->flow_count),
        spontaneous_(view.model->spontaneous),
        chunk_(chunk),
        now_(view.now.from(chunk.begin)),
        levels_(levels),
        next_(next),
        undecided_(staging.undecided_cells()) {
    for (TileTerms* table : {&by_level_, &by_state_, &by_high_level_}) table->set_empty_term();
    infections_.clear();
    for (int f = 0; f < flow_count_; ++f) flows_[f].clear();
  }

  /// Fills `next` and the staged undecided cells, and counts the moves.
  HWY_NOINLINE void sift(StepCounts& counts) {
    const std::span<const SieveRule> rules = rules_;
    for (const u64 end = chunk_.begin + chunk_.size; chunk_.begin < end; move_on()) {
      if (!take_tile()) continue;
      prefetch_for_later(step_, chunk_.begin);
      draws_ = TileDraws::at(chunk_.begin, step_, staging_);
      if (!draws_.is_drawn) draw(end);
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

  /// Loads the next tile. Returns whether any of its cells has a contact, or can move without one.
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
    EPIGRID_EACH_VECTOR(v)
      active = or_and(active, cells(v).in(spontaneous_), load_vector(chunk_.real, v));
    for (int set = 0; set < level_sets_; ++set) {
      EPIGRID_EACH_VECTOR(v)
        active = active | nonzero(load_levels(levels.from_plane(set * kLevelBits), v * kLanes));
    }
    return any(active);
  }

  /// Prefetches a later tile while Philox runs. Philox leaves the memory bus idle, and the other
  /// stages are too short to hide a miss.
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
  HWY_NOINLINE void draw(u64 end) {
    draws_.draw(stream_, chunk_.begin, end, [&](u32 v) HWY_ATTR { prefetch_ahead(v); });
  }

  HWY_NOINLINE void sift_constant(const SieveRule& rule) {
    const TileUniforms& uniform = *draws_.planes;
    TileComparison comparison = begin(rule);
    if (rule.kind == SieveRule::Kind::kConstantWithoutContact) {
      const Planes levels = levels_.from_plane(rule.first_level_plane);
      EPIGRID_EACH_VECTOR(v)
        comparison.above[v] = comparison.above[v] | nonzero(load_levels(levels, v * kLanes));
    }
    const u32 byte = rule.bytes[0];
    if (byte == 0 && !rule.leads) {  // So rare a move cannot be decided here, only ruled out.
      EPIGRID_UNROLL
      for (int b = 0; b < kSieveBlocks; ++b) comparison.against_zero_digit(uniform, b);
      return leave([&](u32 v) HWY_ATTR { return ~comparison.above[v]; });
    }
    EPIGRID_UNROLL
    for (int b = 0; b < kSieveBlocks; ++b) {
      const int lowest = kSievePlanes - (b + 1) * kBlockPlanes;
      if (((byte >> lowest) & low_bits(kBlockPlanes)) == 0) {
        comparison.against_zero_digit(uniform, b);
        continue;
      }
      EPIGRID_UNROLL
      for (int plane = b * kBlockPlanes; plane < (b + 1) * kBlockPlanes; ++plane) {
        reload_from_memory();
        if (has_bit(byte, kSievePlanes - 1 - plane)) {
          comparison.against_one(uniform[plane]);
        } else {
          comparison.against_zero(uniform[plane]);
        }
      }
    }
    if (rule.only_bounds) return leave([&](u32 v) HWY_ATTR { return ~comparison.passed_on(v); });
    if (rule.leads) {
      EPIGRID_EACH_VECTOR(v) closed_.set(v, closed_[v] | ~comparison.passed_on(v));
    }
    leave([&](u32 v) HWY_ATTR { return comparison.tied(v); });
    TileVectors moved;
    EPIGRID_EACH_VECTOR(v) moved[v] = ~comparison.not_below[v];
    move(rule, moved);
  }

  template <bool WithMerged>
  HWY_NOINLINE void sift_by_level(const SieveRule& rule) {
    const TileUniforms& uniform = *draws_.planes;
    TileComparison comparison = begin(rule);
    const Planes levels = levels_.from_plane(rule.first_level_plane);
    TermComparison low;
    TermComparison high;
    const Word level_zero(rule.includes_level_zero ? kAllBits : 0);
    EPIGRID_EACH_VECTOR(v) {
      const Word others = comparison.above[v];
      const Count<kLevelBits, Word> level = load_levels(levels, v * kLanes);
      const Word ones = and_not(level[0], others);
      const Word twos = and_not(level[1], others);
      by_level_.set(v, ones, twos);
      high.tied[v] = and_not(level[2] | level[3], others);
      low.tied[v] = and_not(ones | twos | and_not(level_zero, others), high.tied[v]);
      if constexpr (WithMerged) {
        by_state_.set(v, tile_[0][v] ^ Word(rule.from.plane[0]),
                      tile_[1][v] ^ Word(rule.from.plane[1]));
      }
    }
    reload_from_memory();
    high.against_zeros(rule.high, uniform);
    const bool crowded = any(nonzero(high.tied));
    if (crowded) {
      EPIGRID_EACH_VECTOR(v) high_tied_.set(v, high.tied[v]);
    }
    if constexpr (WithMerged) {
      EPIGRID_EACH_VECTOR(v) low.tied[v] = low.tied[v] | by_state_[rule.merged.members][v];
    }
    low.against_zeros(rule.low, uniform);
    low.against_terms<WithMerged>(rule.low, by_level_, by_state_, uniform);
    if (crowded) {
      EPIGRID_EACH_VECTOR(v) {
        by_high_level_.set(v, load_vector(levels.plane(2), v), load_vector(levels.plane(3), v));
        high.tied[v] = high_tied_[v];
      }
      reload_from_memory();
      high.against_terms<true>(rule.high, by_level_, by_high_level_, uniform);
      EPIGRID_EACH_VECTOR(v) {
        low.tied[v] = low.tied[v] | high.tied[v];
        low.below[v] = low.below[v] | high.below[v];
      }
    }
    if (rule.kind == SieveRule::Kind::kBound) {
      EPIGRID_EACH_VECTOR(v) {
        const Word merged = WithMerged ? by_state_[kEitherPlane][v] : Word(0);
        low.tied[v] = low.tied[v] | and_not(low.below[v], merged);
        low.below[v] = low.below[v] & merged;
      }
    }
    if (rule.leads) {
      EPIGRID_EACH_VECTOR(v) closed_.set(v, closed_[v] | low.tied[v] | low.below[v]);
    }
    leave([&](u32 v) HWY_ATTR { return low.tied[v]; });
    if constexpr (WithMerged) {
      move_with_merged(rule, low.below);
    } else {
      move(rule, low.below);
    }
  }

  /// Starts a rule's comparison. The cells that the rule does not concern count as above.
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

  EPIGRID_INLINE void count(const SieveRule& rule, const TileVectors& moved) {
    if (rule.infects) infections_.add_four(moved);
    if (rule.flow != kNone) flows_[rule.flow].add_four(moved);
  }

  EPIGRID_INLINE void move_with_merged(const SieveRule& rule, const TileVectors& moved) {
    TileVectors own;
    EPIGRID_EACH_VECTOR(v) own[v] = and_not(moved[v], by_state_[kEitherPlane][v]);
    count(rule, own);
    for (u32 left = rule.merged.counted; left != 0; left &= left - 1) {
      const TileBits& members = by_state_[1U << lowest_bit(left)];
      TileVectors theirs;
      EPIGRID_EACH_VECTOR(v) theirs[v] = moved[v] & members[v];
      flows_[rule.merged.flows[lowest_bit(left)]].add_four(theirs);
    }
    const Planes next = next_;
    EPIGRID_UNROLL
    for (int p = 0; p < kMinPlanes; ++p) {
      const Word own_flips(spread_bit(rule.flips, p));
      const TileBits& other_flips = by_state_[rule.merged.other_flips[p]];
      EPIGRID_EACH_VECTOR(v) {
        store_vector(xor_and(load_vector(next.plane(p), v), moved[v], own_flips ^ other_flips[v]),
                     next.plane(p), v);
      }
    }
  }

  EPIGRID_INLINE void move(const SieveRule& rule, const TileVectors& moved) {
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
  TileBits closed_;               ///< The cells that the last rule did not pass on.
  TileBits high_tied_;
  TileTerms by_level_;
  TileTerms by_state_;
  TileTerms by_high_level_;
  BulkTally infections_;
  const VectorStream& stream_;
  const ChunkStep& step_;
  const Staging& staging_;
  TileDraws draws_{};
  std::span<const SieveRule> rules_;
  u32 skipped_;
  int level_sets_;
  u64 now_ahead_;
  int flow_count_;
  const CompartmentSet& spontaneous_;
  // The next five members move on from tile to tile.
  Chunk chunk_;
  Planes now_;
  Planes levels_;
  Planes next_;
  u32* undecided_;
  /// A tally for each flow. Only the first `flow_count_` are set.
  std::array<BulkTally, kMaxFlows> flows_;
};
