// How the threads of a block share out resident replicates.
#pragma once

#include <functional>
#include <vector>

#include "kernels/core/geometry.hpp"

namespace epigrid::kernels::gpu {

inline constexpr u32 kWarp = 32;
inline constexpr u32 kMaxThreads = 256;

/// A lattice's division into strips. A thread walks down a strip: one word wide and `rows` high. It
/// keeps the sums of two rows for the next word, and the threads of a warp read neighbouring words.
struct Strips {
  u32 rows = 1;
  u64 count = 0;
  /// The geometry's pitch, which a kernel would otherwise work out again for each word.
  u32 pitch = 1;

  static Strips of(const Geometry& geometry, u32 rows) {
    return {rows, geometry.pitch() * divide_up(geometry.height, rows), geometry.pitch()};
  }
};

/// The resident replicates of a block. A block is the whole warps of one replicate, or one warp
/// that several share. A block's shared memory has the tables of each, and then the lattices of
/// each.
struct Packing {
  u32 threads = kWarp;  ///< A replicate's threads: a power of two, or a multiple of kWarp.
  u32 table_bytes = 0;  ///< The bytes from one replicate's tables to the next's.
  u32 lattice_words = 0;

  EPIGRID_INLINE u32 replicates() const {
    return threads < kWarp ? kWarp >> lowest_bit(threads) : 1;
  }
  u32 block_threads() const { return larger(threads, kWarp); }
  u64 block_bytes() const {
    return replicates() * (table_bytes + u64{lattice_words} * sizeof(u32));
  }
};

struct PackingNeeds {
  Geometry geometry;
  u64 table_bytes;    ///< The bytes of one replicate's tables.
  u64 lattice_words;  ///< The words of one replicate's two states.
  u64 shared_memory;  ///< The most shared memory that a block can have.
  double replicates;  ///< The replicates that each multiprocessor can be given at once.
  u32 regions;        ///< The most regions that a pulse has.
  /// The blocks of a packing that one multiprocessor holds at once.
  std::function<u32(const Packing&)> occupancy;
};

struct PackingChoice {
  Packing packing;
  Strips strips;
  /// The cost of a step of all a multiprocessor's replicates, in the time that a warp's instruction
  /// takes.
  double cost;
};

/// Returns the packings that fit on a multiprocessor, the quickest first by estimate.
std::vector<PackingChoice> packings_for(const PackingNeeds& needs);

}  // namespace epigrid::kernels::gpu
