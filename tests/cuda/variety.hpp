// What differs between testing on the emulator and on a real GPU.
#pragma once

#include <cstdlib>
#include <string>

#ifdef EPIGRID_EMULATED
#include "tests/cuda/emulator/machine.hpp"
#endif

namespace epigrid::testing {

inline unsigned random_plan_count() {
  // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing sets the environment.
  if (const char* count = std::getenv("EPIGRID_RANDOM_PLANS")) return std::stoul(count);
#if !defined(EPIGRID_EMULATED)
  return 1000;
#elif defined(__SANITIZE_ADDRESS__)
  return 30;
#else
  return 140;
#endif
}

/// Gives the emulator a new order of threads, and one or two devices of one of two sizes.
inline void vary_machine([[maybe_unused]] unsigned seed) {
#ifdef EPIGRID_EMULATED
  emulator::machine() = {};
  emulator::machine().seed = seed;
  // Thrust counts the devices only once, so the second is there even when it cannot be used.
  emulator::machine().devices.resize(2);
  emulator::machine().devices[1].busy = seed % 7 != 6;
  if (seed % 2 == 1) emulator::machine().devices[0].multiprocessors = 40;
#endif
}

}  // namespace epigrid::testing
