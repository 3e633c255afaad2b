// The back end for CPUs.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "kernels/backend.hpp"

namespace epigrid::kernels {

/// How a lattice of one individual a cell is stepped: see docs/cpu.md.
enum class StepMethod : std::uint8_t { kQuickest, kDense, kSparse };

/// The back end's options, none of which changes a result.
struct CpuOptions {
  int threads = 1;
  std::string simd{};  ///< One of `simd_names()`, or empty for the best.
  /// A chunk's size: a multiple of 64, or 0 to choose by the lattice's shape. On a count
  /// lattice it is the cells that a thread takes at a time.
  u32 chunk_words = 0;
  StepMethod method = StepMethod::kQuickest;
};

/// Returns the instruction sets that can be used here, the best first.
std::vector<std::string> simd_names();

/// Makes the CPU back end. Throws std::invalid_argument for an instruction set that cannot be used
/// here.
std::unique_ptr<Backend> make_cpu_backend(const CpuOptions& options);

}  // namespace epigrid::kernels
