#define QUALIFIERS static __forceinline__ __host__ __device__
#include <curand_kernel.h>

#include "tests/support/curand_block.hpp"

namespace epigrid::testing {

using kernels::u64;

kernels::Block<kernels::u32> curand_block(const kernels::Block<kernels::u32>& counter, u64 seed) {
  curandStatePhilox4_32_10_t state;
  curand_init(seed, u64{counter[3]} << 32 | counter[2], 4 * (u64{counter[1]} << 32 | counter[0]),
              &state);
  const uint4 words = curand4(&state);
  return {words.x, words.y, words.z, words.w};
}

}  // namespace epigrid::testing
