// Doses go to the cells near the infected.
#pragma once

#include "kernels/strategies/strategy.hpp"

namespace epigrid::kernels {

struct Ring : Strategy {
  static constexpr const char* kName = "ring";
  static constexpr bool kHasRing = true;
};

}  // namespace epigrid::kernels
