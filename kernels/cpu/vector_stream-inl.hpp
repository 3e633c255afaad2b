// Philox for a vector of words. Included once per target, inside the target's namespace.
//
// Only the counter's first word differs between lanes, and only its second between blocks. It takes
// three rounds for both to reach the whole state, so most of that work is done once or shared.

class VectorStream {
 public:
  struct Draws {
    const VectorStream& source;
    Word word;

    EPIGRID_INLINE Block<Word> block(int index) const { return source.blocks<1>(word, index)[0]; }
  };

  explicit VectorStream(const Stream& stream) {
    std::array<Array<u32, 2>, kPhiloxRounds> keys{};
    for (int round = 0; round < kPhiloxRounds; ++round) {
      keys[round] = philox_round_key(stream.seed, round);
      keys_[round] = {Word(keys[round][0]), Word(keys[round][1])};
    }
    multipliers_ = {Word(kPhiloxMultipliers[0]), Word(kPhiloxMultipliers[1])};
    const Product<u32> of_step = multiply(stream.step, kPhiloxMultipliers[1]);
    round1_ = Word(stream.replicate ^ keys[0][1]);
    round2_ = Word(of_step.low ^ keys[1][0]);
    for (int b = 0; b < kUniformBlocks; ++b) {
      const Product<u32> of_block =
          multiply(of_step.high ^ stream.purpose_and_block(b) ^ keys[0][0], kPhiloxMultipliers[0]);
      by_block_[b] = {Word(of_block.high ^ keys[1][1]), Word(of_block.low ^ keys[2][1])};
    }
  }

  EPIGRID_INLINE Draws of(Word words) const { return {*this, words}; }

  /// N consecutive blocks, from `first`.
  template <int N>
  EPIGRID_INLINE std::array<Block<Word>, N> blocks(Word words, int first) const {
    reload_from_memory();
    const Product<Word> round1 = multiply(words, multipliers_[0]);
    const Product<Word> round2 = multiply(round1.high ^ round1_, multipliers_[1]);
    const Product<Word> round3 = multiply(round2.high ^ round2_, multipliers_[0]);
    std::array<Block<Word>, N> state;
    EPIGRID_UNROLL
    for (int b = 0; b < N; ++b) {
      const Array<Word, 2>& own = by_block_[first + b];
      const Product<Word> own_round3 = multiply(round1.low ^ own[0], multipliers_[1]);
      state[b] = {xor3(own_round3.high, round2.low, keys_[2][0]), own_round3.low,
                  round3.high ^ own[1], round3.low};
    }
    EPIGRID_UNROLL
    for (int round = 3; round < kPhiloxRounds; ++round) {
      EPIGRID_UNROLL
      for (int b = 0; b < N; ++b) philox_round(state[b], multipliers_, keys_[round]);
    }
    EPIGRID_UNROLL
    for (int b = 0; b < N; ++b) {
      state[b][1] = in_high_order(state[b][1]);
      state[b][3] = in_high_order(state[b][3]);
    }
    return state;
  }

 private:
  Array<Word, 2> multipliers_;
  std::array<Array<Word, 2>, kPhiloxRounds> keys_;
  Word round1_;
  Word round2_;
  std::array<Array<Word, 2>, kUniformBlocks> by_block_;  ///< For rounds 2 and 3.
};
