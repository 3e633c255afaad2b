// The sieve of a step that is one comparison, as it is for SIR or SEIRS once their constant rules
// are merged. Included once per target, inside the target's namespace.
//
// The loop takes the vectors that are drawn at once from their state to the next. Philox keeps the
// arithmetic units busy, and the terms the load and store units, so in one loop each hides some of
// the other.

/// Prefetches the planes ahead of word `i`. The processor does not follow so many planes by itself,
/// once they have left its caches.
EPIGRID_INLINE void prefetch_drawn(const Planes& planes, int count, u64 i) {
  EPIGRID_UNROLL
  for (int p = 0; p < kMaxCountBits; ++p) {
    if (p >= count) break;
    EPIGRID_EACH_DRAWN(v) __builtin_prefetch(planes.plane(p) + i + kAhead + u64{v} * kLanes);
  }
}

/// The terms of the vectors that are drawn at once, or their count planes from index 1 on. Index 0
/// stays empty.
struct DrawnTerms : std::array<DrawnVectors, kMaxCountBits + 1> {
  EPIGRID_INLINE DrawnTerms() {
    EPIGRID_EACH_DRAWN(v) front()[v] = Word(0);
  }

  EPIGRID_INLINE void set(u32 v, Word ones, Word twos) {
    for_terms(ones, twos, [&](Term term, Word cells) HWY_ATTR { (*this)[term][v] = cells; });
  }
};

/// The cells whose uniforms have a top byte below that of their thresholds, or the same.
struct SieveResult {
  DrawnVectors below;
  DrawnVectors tied;
};

/// Thresholds whose planes are looked up in two tables, as those are at the time.
class DrawnThresholds {
 public:
  EPIGRID_INLINE DrawnThresholds(const ThresholdTerms& terms, const DrawnTerms& first,
                                 const DrawnTerms& second)
      : terms_(terms), first_(first), second_(second) {}

  /// Compares uniforms with the thresholds, which have at least `zeros` leading zeros. The highest
  /// plane that differs decides, so from the lowest up each such plane overwrites the answer.
  EPIGRID_INLINE SieveResult compare(const DrawnUniforms& uniform, u64 zeros,
                                     DrawnVectors cells) const {
    DrawnVectors differ;
    DrawnVectors above;
    EPIGRID_UNROLL
    for (int plane = kSievePlanes - 1; plane >= 0; --plane) {
      if (plane < kBlockPlanes && static_cast<u64>(plane) < zeros) {
        EPIGRID_EACH_DRAWN(v) cells[v] = and_not(cells[v], plane_of(uniform, v, plane));
        continue;
      }
      EPIGRID_EACH_DRAWN(v) {
        const Word bits = plane_of(uniform, v, plane);
        const Word here =
            xor3(first_[terms_.first[plane]][v], bits, second_[terms_.second[plane]][v]);
        above[v] = plane == kSievePlanes - 1 ? bits : choose(here, bits, above[v]);
        differ[v] = plane == kSievePlanes - 1 ? here : differ[v] | here;
      }
    }
    SieveResult sifted;
    EPIGRID_EACH_DRAWN(v) {
      sifted.below[v] = and_not(cells[v] & differ[v], above[v]);
      sifted.tied[v] = and_not(cells[v], differ[v]);
    }
    return sifted;
  }

 private:
  ThresholdTerms terms_;
  const DrawnTerms& first_;
  const DrawnTerms& second_;
};

/// The thresholds of the rule's own cells at radius 1, and those of the merged compartments.
class ByLevel {
 public:
  EPIGRID_INLINE ByLevel(const SieveRule& rule, const Geometry& /*geometry*/, const Planes& levels,
                         const DrawnTerms& by_state)
      : low_(rule.low, by_low_, by_state),
        high_(rule.high, by_low_, by_high_),
        levels_(levels),
        zeros_(rule.low.zeros) {}

  EPIGRID_INLINE static int plane_count() { return kLevelBits; }

  /// Takes the vectors from word `i` on, and returns those of their `own` cells that have a
  /// contact.
  EPIGRID_INLINE DrawnVectors take(u64 i, const DrawnVectors& own) {
    DrawnVectors near;
    EPIGRID_EACH_DRAWN(v) {
      const Count<kLevelBits, Word> level = load_levels(levels_, i + u64{v} * kLanes);
      by_low_.set(v, level[0] & own[v], level[1] & own[v]);
      crowded_[v] = (level[2] | level[3]) & own[v];
      near[v] = by_low_[kEitherPlane][v] | crowded_[v];
    }
    // The branch on this is often guessed wrong. Asked here, it need not wait behind Philox.
    is_crowded_ = found_here(any(nonzero(crowded_)));
    return near;
  }

  /// Compares the uniforms of `cells` in the vectors from word `i` on.
  EPIGRID_INLINE SieveResult compare(u64 i, const DrawnUniforms& uniform, DrawnVectors cells) {
    SieveResult sifted = low_.compare(uniform, zeros_, cells);
    if (HWY_LIKELY(!is_crowded_)) return sifted;
    EPIGRID_EACH_DRAWN(v)
      by_high_.set(v, load_vector(levels_.plane(2) + i, v), load_vector(levels_.plane(3) + i, v));
    const SieveResult high = high_.compare(uniform, 0, crowded_);
    EPIGRID_EACH_DRAWN(v) {
      sifted.below[v] = and_not(sifted.below[v], crowded_[v]) | high.below[v];
      sifted.tied[v] = and_not(sifted.tied[v], crowded_[v]) | high.tied[v];
    }
    return sifted;
  }

 private:
  DrawnTerms by_low_;
  DrawnTerms by_high_;
  DrawnVectors crowded_;  ///< The cells at levels 4 to 8.
  bool is_crowded_ = false;
  DrawnThresholds low_;
  DrawnThresholds high_;
  Planes levels_;
  u64 zeros_;
};

/// The counterpart of ByLevel above radius 1, where the rule's own cells have only a bound: see
/// `SieveRule::shifted_count`.
class ByCount {
 public:
  EPIGRID_INLINE ByCount(const SieveRule& rule, const Geometry& geometry, const Planes& counts,
                         const DrawnTerms& by_state)
      : bounds_(rule.shifted_count, planes_, by_state),
        counts_(counts),
        bits_(count_planes(geometry)),
        bits_in_byte_(rule.count_bits_in_byte),
        zeros_(rule.shifted_count.zeros) {}

  EPIGRID_INLINE int plane_count() const { return bits_; }

  EPIGRID_INLINE DrawnVectors take(u64 i, const DrawnVectors& own) {
    DrawnVectors near{};
    EPIGRID_UNROLL
    for (int bit = 0; bit < kMaxCountBits; ++bit) {
      if (bit >= kLevelBits && bit >= bits_) break;
      EPIGRID_EACH_DRAWN(v) {
        planes_[bit + 1][v] = load_vector(counts_.plane(bit) + i, v) & own[v];
        near[v] = near[v] | planes_[bit + 1][v];
      }
    }
    return near;
  }

  EPIGRID_INLINE SieveResult compare(u64 /*i*/, const DrawnUniforms& uniform,
                                     DrawnVectors cells) const {
    SieveResult sifted = bounds_.compare(uniform, zeros_, cells);
    EPIGRID_NO_UNROLL
    for (int bit = bits_in_byte_; bit < bits_; ++bit) {
      EPIGRID_EACH_DRAWN(v) sifted.tied[v] = sifted.tied[v] | planes_[bit + 1][v];
    }
    return sifted;
  }

 private:
  DrawnTerms planes_;
  DrawnThresholds bounds_;
  Planes counts_;
  int bits_;
  int bits_in_byte_;
  u64 zeros_;
};

/// Counts the moves of the rule's own cells, and of the merged compartments that have a named flow.
class MoveTallies {
 public:
  EPIGRID_INLINE explicit MoveTallies(const SieveRule& rule)
      : rule_(rule), counted_(rule.merged.counted) {
    for (BulkTally& tally : tallies_) tally.clear();
  }

  /// Notes the moves of a tile's vectors from `first` on.
  EPIGRID_INLINE void set(u64 first, const DrawnVectors& moved, const DrawnTerms& by_state) {
    EPIGRID_EACH_DRAWN(v) tile_[0][first + v] = and_not(moved[v], by_state[kEitherPlane][v]);
    if (HWY_LIKELY(counted_ == 0)) return;
    EPIGRID_UNROLL
    for (int slot = 0; slot < 3; ++slot) {
      EPIGRID_EACH_DRAWN(v) tile_[slot + 1][first + v] = moved[v] & by_state[1 << slot][v];
    }
  }

  /// Counts a tile's moves, once all its vectors are set.
  EPIGRID_INLINE void add_tile() {
    tallies_[0].add_four(tile_[0]);
    for (u32 left = counted_; left != 0; left &= left - 1)
      tallies_[lowest_bit(left) + 1].add_four(tile_[lowest_bit(left) + 1]);
  }

  EPIGRID_INLINE void add_to(StepCounts& counts) const {
    const u64 own = tallies_[0].total();
    if (rule_.infects) counts.infections += own;
    if (rule_.flow != kNone) counts.flows[rule_.flow] += own;
    for (u32 left = counted_; left != 0; left &= left - 1)
      counts.flows[rule_.merged.flows[lowest_bit(left)]] += tallies_[lowest_bit(left) + 1].total();
  }

 private:
  // Both arrays are indexed by a compartment's number xor the rule's own.
  std::array<TileVectors, 1 << kMinPlanes> tile_;
  std::array<BulkTally, 1 << kMinPlanes> tallies_;
  const SieveRule& rule_;
  u32 counted_;
};

/// Does what `Sieve::sift` does, but lists the undecided words, and returns their number.
/// `contacts` and `next` start where the chunk does.
template <class Thresholds, class Uniforms>
HWY_NOINLINE u64 sift_in_one_pass(const LatticeView& view, const ChunkStep& step,
                                  const VectorStream& stream, const Chunk chunk,
                                  const Planes contacts, const Planes next, const Staging& staging,
                                  StepCounts& counts) {
  const SieveRule& rule = *step.rules->only_rule();
  const Planes now = view.now.from(chunk.begin);
  // A step in place can pass over the vectors that lie past the lattice.
  const u64 end = now.words == next.words ? chunk.size : ~u64{0};
  const u64 ahead = words_to_first_read(view, chunk);
  WordList undecided{staging.undecided_offsets(), staging.undecided_cells()};
  DrawnTerms by_state;
  Thresholds thresholds(rule, view.geometry, contacts, by_state);
  MoveTallies moves(rule);
  const bool only_bounds = rule.kind == SieveRule::Kind::kBound;
  const DrawnVectors& merged = by_state[rule.merged.members];
  const Word level_zero(rule.includes_level_zero ? kAllBits : 0);
  const std::array own_code{Word(rule.from.plane[0]), Word(rule.from.plane[1])};
  const std::array own_flips{Word(spread_bit(rule.flips, 0)), Word(spread_bit(rule.flips, 1))};
  const std::array other_flips{&by_state[rule.merged.other_flips[0]],
                               &by_state[rule.merged.other_flips[1]]};
  Word next_words = indices_from(chunk.begin);

  for (u64 tile = 0; tile < chunk.size; tile += kTileWords) {
    prefetch_for_later(step, chunk.begin + tile);
    for (int p = 0; ahead != 0 && p < kMinPlanes; ++p) prefetch_tile(now.plane(p) + tile + ahead);
    EPIGRID_NO_UNROLL
    for (u64 first = 0; first < kTileVectors; first += kVectorsAtOnce) {
      const u64 i = tile + first * kLanes;
      if (i >= end) {
        moves.set(first, DrawnVectors{}, by_state);
        continue;
      }
      if constexpr (!Uniforms::kIsInCache) {
        prefetch_drawn(now, kMinPlanes, i);
        prefetch_drawn(contacts, thresholds.plane_count(), i);
      }
      DrawnVectors words;
      DrawnVectors own;
      EPIGRID_EACH_DRAWN(v) {
        words[v] = next_words;
        next_words = next_words + Word(kLanes);
        by_state.set(v, load_vector(now.plane(0) + i, v) ^ own_code[0],
                     load_vector(now.plane(1) + i, v) ^ own_code[1]);
        own[v] = and_not(load_vector(chunk.real + i, v), by_state[kEitherPlane][v]);
      }
      SieveResult sifted{{}, thresholds.take(i, own)};
      EPIGRID_EACH_DRAWN(v) sifted.tied[v] = or_and(sifted.tied[v] | merged[v], own[v], level_zero);
      if (HWY_LIKELY(any(nonzero(sifted.tied)))) {
        sifted = thresholds.compare(i, Uniforms::at(step, stream, chunk, i, words), sifted.tied);
        if (only_bounds) {
          EPIGRID_EACH_DRAWN(v) {
            sifted.tied[v] = sifted.tied[v] | and_not(sifted.below[v], by_state[kEitherPlane][v]);
            sifted.below[v] = sifted.below[v] & by_state[kEitherPlane][v];
          }
        }
      }
      moves.set(first, sifted.below, by_state);
      EPIGRID_EACH_DRAWN(v) {
        append_nonzero(sifted.tied[v], indices_from(i + u64{v} * kLanes), undecided);
        EPIGRID_UNROLL
        for (int p = 0; p < kMinPlanes; ++p) {
          store_vector(xor_and(load_vector(now.plane(p) + i, v), sifted.below[v],
                               own_flips[p] ^ (*other_flips[p])[v]),
                       next.plane(p) + i, v);
        }
      }
    }
    moves.add_tile();
  }
  moves.add_to(counts);
  return undecided.size;
}

template <class Uniforms>
EPIGRID_INLINE auto one_pass_for(const Geometry& geometry) {
  return geometry.radius == 1 ? sift_in_one_pass<ByLevel, Uniforms>
                              : sift_in_one_pass<ByCount, Uniforms>;
}
