// Barriers and sums among the threads of one replicate.
#pragma once

#include <cuda_runtime.h>

#include "kernels/cuda/packing.hpp"

#define EPIGRID_DEVICE __device__ __forceinline__

// This is how CUDA names dynamic shared memory.
// NOLINTNEXTLINE(*-c-arrays, readability-redundant-declaration)
extern __shared__ uint4 block_memory[];

namespace epigrid::kernels::gpu {

/// Hides a value from the compiler, so that nothing that follows from it is worked out earlier.
EPIGRID_DEVICE u32 opaque(u32 value) {
  asm volatile("" : "+r"(value));
  return value;
}

/// Casts a number for an atomic operation. CUDA's 64-bit atomics take unsigned long long, which is
/// not the type of u64 on Linux.
EPIGRID_DEVICE unsigned long long* for_atomics(u64& number) {
  static_assert(sizeof(u64) == sizeof(unsigned long long));
  return reinterpret_cast<unsigned long long*>(&number);
}

/// Adds to a number in global memory.
EPIGRID_DEVICE void atomic_add(u64& total, unsigned long long value) {
  if (value != 0) atomicAdd(for_atomics(total), value);
}

/// Half of a u64, of which the low one comes first.
using Half [[gnu::may_alias]] = u32;

EPIGRID_DEVICE Half* halves_of(u64& number) { return reinterpret_cast<Half*>(&number); }

/// The threads of one warp that work on the same replicate.
struct Lanes {
  u32 count = kWarp;
  u32 mask = kAllBits;
  bool is_resident = false;  ///< Whether totals may be in shared memory.

  EPIGRID_DEVICE static Lanes of_resident_thread(u32 threads_for_replicate) {
    const u32 count = smaller(threads_for_replicate, kWarp);
    return {count, low_bits(static_cast<int>(count)) << (threadIdx.x % kWarp & ~(count - 1)), true};
  }

  /// Synchronises all the replicate's threads in this block. A mask that is known only at run time
  /// has to be checked at each use, so the phases of every step take the block's barrier instead.
  EPIGRID_DEVICE void sync() const { count < kWarp ? __syncwarp(mask) : __syncthreads(); }

  /// Adds one thread's value to `total`, which is whole only after the next barrier. Shared memory
  /// has atomics of 32 bits, and one of 64 would be a loop of compare-and-swap.
  EPIGRID_DEVICE void add_alone(u64& total, u64 value) const {
    if (!is_resident) return atomic_add(total, value);
    if (value == 0) return;
    const auto low = static_cast<u32>(value);
    const u32 carry = atomicAdd(halves_of(total), low) > ~low ? 1 : 0;
    if (const u32 high = static_cast<u32>(value >> kWordBits) + carry; high != 0)
      atomicAdd(halves_of(total) + 1, high);
  }

  // All of the lanes must call `common` and `add` together.

  /// Returns lane 0's value in a whole warp, and otherwise the thread's own.
  EPIGRID_DEVICE u32 common(u32 value) const {
    return count == kWarp ? __shfl_sync(kAllBits, value, 0) : value;
  }
  /// Adds the lanes' values to `total`. A whole warp sums them first, and adds the sum once.
  EPIGRID_DEVICE void add(u64& total, u32 value) const {
    if (count == kWarp) {
      EPIGRID_UNROLL
      for (int distance = kWarp / 2; distance > 0; distance /= 2)
        value += __shfl_xor_sync(kAllBits, value, distance);
      if (threadIdx.x % kWarp != 0) return;
    }
    add_alone(total, value);
  }
};

}  // namespace epigrid::kernels::gpu
