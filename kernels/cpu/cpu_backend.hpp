// The bit-sliced back end for CPUs.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "kernels/backend.hpp"

namespace epigrid::kernels {

/// None of these changes a result.
struct CpuOptions {
  int threads = 1;
  std::string simd{};   ///< One of `simd_names()`. Empty takes the best.
  u32 chunk_words = 0;  ///< A multiple of 64. 0 chooses by the lattice's shape.
};

/// The instruction sets that can be used here, the best first.
std::vector<std::string> simd_names();

/// Throws std::invalid_argument for an instruction set that cannot be used here.
std::unique_ptr<Backend> make_cpu_backend(const CpuOptions& options);

}  // namespace epigrid::kernels
