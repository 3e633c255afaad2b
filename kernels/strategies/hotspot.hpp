// All doses go to the region with the most infected, or on a tie to the first of them.
#pragma once

#include "kernels/strategies/strategy.hpp"

namespace epigrid::kernels {

struct Hotspot : Strategy {
  static constexpr const char* kName = "hotspot";
  static constexpr bool kHasRegions = true;

  template <class Threads>
  EPIGRID_INLINE static u32 allot(const Threads& threads, u64 /*doses*/, const Regions& regions) {
    u64 own = 0;
    for (u32 r = threads.first(); r < regions.size; r += threads.stride())
      own = larger(own, region_key(regions.counts[r], r, regions.size));
    return regions.size - 1 - static_cast<u32>(threads.largest(own) % regions.size);
  }
};

}  // namespace epigrid::kernels
