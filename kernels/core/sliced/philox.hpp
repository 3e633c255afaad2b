// Philox4x32-10 (Salmon et al., 2011), with the constants and word order that cuRAND uses.
#ifndef EPIGRID_SLICED_PHILOX
#define EPIGRID_SLICED_PHILOX

#include "kernels/core/sliced/word.hpp"
#include "kernels/core/streams.hpp"

namespace epigrid::kernels::EPIGRID_ISA {

inline constexpr int kPhiloxRounds = 10;
inline constexpr Array<u32, 2> kPhiloxMultipliers{0xD2511F53U, 0xCD9E8D57U};

EPIGRID_INLINE Array<u32, 2> philox_round_key(u64 seed, u32 round) {
  return {static_cast<u32>(seed) + round * 0x9E3779B9U,
          static_cast<u32>(seed >> kWordBits) + round * 0xBB67AE85U};
}

template <class W>
EPIGRID_INLINE void philox_round(Block<W>& c, const Array<W, 2>& multipliers,
                                 const Array<W, 2>& key) {
  const Product<W> first = multiply(c[0], multipliers[0]);
  const Product<W> second = multiply(c[2], multipliers[1]);
  c[0] = xor3(second.high, c[1], key[0]);
  c[1] = second.low;
  c[2] = xor3(first.high, c[3], key[1]);
  c[3] = first.low;
}

EPIGRID_INLINE Block<u32> philox(Block<u32> counter, u64 seed) {
  constexpr Array<u32, 2> kMultipliers = kPhiloxMultipliers;  // Device code needs its own.
  EPIGRID_UNROLL
  for (u32 round = 0; round < kPhiloxRounds; ++round) {
    philox_round(counter, kMultipliers, philox_round_key(seed, round));
  }
  return counter;
}

/// The uniforms of one word's cells. Kernels take any type with this `block` and `word`.
struct WordDraws {
  Stream stream;
  u32 word;

  EPIGRID_INLINE Block<u32> block(int index) const {
    return philox({word, stream.purpose_and_block(index), stream.step, stream.replicate},
                  stream.seed);
  }
};

}  // namespace epigrid::kernels::EPIGRID_ISA

#endif
