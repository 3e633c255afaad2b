// Philox for a vector of words. Included once per target, inside the target's namespace.
//
// Only the counter's first word differs between lanes, and only its second between blocks. It takes
// three rounds for both to reach the whole state, so most of that work is done once or shared.

/// The number of vectors that Philox draws together. Each round of Philox waits for the one before,
/// so more must be under way to keep the processor busy. Only AVX-512 has the registers for two
/// vectors of two blocks.
inline constexpr u32 kVectorsAtOnce = kLanes == kMaxLanes ? 2 : 1;

class VectorStream {
 public:
  struct Draws {
    const VectorStream& source;
    Word word;

    EPIGRID_INLINE Block<Word> block(int index) const { return source.blocks<1>(word, index)[0]; }
  };

  /// Prepares to draw the first `block_count` blocks of a stream.
  explicit VectorStream(const Stream& stream, int block_count = kUniformBlocks) {
    std::array<Array<u32, 2>, kPhiloxRounds> keys;
    EPIGRID_UNROLL
    for (int round = 0; round < kPhiloxRounds; ++round) {
      keys[round] = philox_round_key(stream.seed, round);
      keys_[round] = {Constant(keys[round][0]), Constant(keys[round][1])};
    }
    const Product<u32> of_step = multiply(stream.step, kPhiloxMultipliers[1]);
    round1_ = Constant(stream.replicate ^ keys[0][1]);
    round2_ = Constant(of_step.low ^ keys[1][0]);
    for (int b = 0; b < block_count; ++b) {
      const Product<u32> of_block =
          multiply(of_step.high ^ stream.purpose_and_block(b) ^ keys[0][0], kPhiloxMultipliers[0]);
      by_block_[b] = {of_block.high ^ keys[1][1], of_block.low ^ keys[2][1]};
    }
  }

  EPIGRID_INLINE Draws of(Word words) const { return {*this, words}; }

  /// Returns N consecutive blocks, from `first`.
  template <int N>
  EPIGRID_INLINE std::array<Block<Word>, N> blocks(Word words, int first) const {
    return blocks<N>(Array<Word, 1>{words}, first);
  }

  /// Returns N consecutive blocks, from `first`, for each of some vectors in turn.
  template <int N, std::size_t Vectors>
  EPIGRID_INLINE std::array<Block<Word>, N * Vectors> blocks(const Array<Word, Vectors>& words,
                                                             int first) const {
    reload_from_memory();
    std::array<Block<Word>, N * Vectors> state;
    EPIGRID_UNROLL
    for (std::size_t v = 0; v < Vectors; ++v) {
      const Product<Word> round1 = multiply(words[v], multipliers_[0]);
      const Product<Word> round2 = multiply(round1.high ^ Word(round1_), multipliers_[1]);
      const Product<Word> round3 = multiply(round2.high ^ Word(round2_), multipliers_[0]);
      EPIGRID_UNROLL
      for (int b = 0; b < N; ++b) {
        const Array<Word, 2> own = spread(by_block_[first + b]);
        const Product<Word> own_round3 = multiply(round1.low ^ own[0], multipliers_[1]);
        state[v * N + b] = {xor3(own_round3.high, round2.low, Word(keys_[2][0])), own_round3.low,
                            round3.high ^ own[1], round3.low};
      }
    }
    EPIGRID_UNROLL
    for (int round = 3; round < kPhiloxRounds; ++round) {
      EPIGRID_UNROLL
      for (std::size_t b = 0; b < N * Vectors; ++b)
        philox_round(state[b], multipliers_, spread(keys_[round]));
    }
    EPIGRID_UNROLL
    for (std::size_t b = 0; b < N * Vectors; ++b) {
      state[b][1] = in_high_order(state[b][1]);
      state[b][3] = in_high_order(state[b][3]);
    }
    return state;
  }

  /// Returns the blocks of counters that may differ in every part: see core/streams.hpp.
  EPIGRID_INLINE Block<Word> block_at(Word words, Word purposes_and_blocks, Word steps,
                                      u32 replicate) const {
    // Some targets leave a low half in another lane order than its high half, until the next round.
    Block<Word> state{words, in_high_order(purposes_and_blocks), steps, Word(replicate)};
    EPIGRID_UNROLL
    for (int round = 0; round < kPhiloxRounds; ++round)
      philox_round(state, multipliers_, spread(keys_[round]));
    return {state[0], in_high_order(state[1]), state[2], in_high_order(state[3])};
  }

 private:
  /// The type of a round's constant. A small lattice makes a stream for every few vectors, so
  /// AVX-512 spreads a number over the lanes only where it is used. Narrower targets have no
  /// register to spare for that.
  using Constant = std::conditional_t<kLanes == kMaxLanes, u32, Word>;

  template <class T>
  EPIGRID_INLINE static Array<Word, 2> spread(const Array<T, 2>& pair) {
    return {Word(pair[0]), Word(pair[1])};
  }

  Array<Word, 2> multipliers_ = spread(kPhiloxMultipliers);
  std::array<Array<Constant, 2>, kPhiloxRounds> keys_;
  Constant round1_;
  Constant round2_;
  /// Each block's constants for rounds 2 and 3.
  std::array<Array<u32, 2>, kUniformBlocks> by_block_;
};
