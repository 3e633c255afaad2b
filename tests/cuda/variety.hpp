// What differs between testing on the emulator and on a real GPU.
#pragma once

#ifdef EPIGRID_EMULATED
#include "tests/cuda/emulator/machine.hpp"
#endif

namespace epigrid::testing {

inline unsigned random_plan_count() {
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
  emulator::machine().devices.resize(seed % 7 == 6 ? 2 : 1);
  if (seed % 2 == 1) emulator::machine().devices[0].multiprocessors = 40;
#endif
}

}  // namespace epigrid::testing
