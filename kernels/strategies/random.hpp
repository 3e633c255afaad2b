// Doses go anywhere on the lattice.
#pragma once

#include "kernels/strategies/strategy.hpp"

namespace epigrid::kernels {

struct Random : Strategy {
  static constexpr const char* kName = "random";
};

}  // namespace epigrid::kernels
