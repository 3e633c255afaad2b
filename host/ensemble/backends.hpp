// Choosing the back end that the user asked for.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "kernels/backend.hpp"

namespace epigrid::host {

inline constexpr int kMostThreads = 4096;

struct BackendChoice {
  std::string name = "auto";
  int threads = 0;  ///< 0 for all that the process may use.
  std::string simd{};
  std::string devices{};  ///< GPU numbers with commas between them, or "all".
  std::optional<int>
      gpu_turn{};  ///< Takes only one of the GPUs: this one, counting round and round.
};

struct ChosenBackend {
  std::unique_ptr<kernels::Backend> backend;
  std::string why_no_gpu{};  ///< Set if `auto` fell back on the CPU.

  /// "the cpu back end (avx2, 2 threads)"
  std::string describe() const;
};

int thread_count(const BackendChoice& choice);
/// Empty for all. Throws InputError.
std::vector<int> device_indices(const BackendChoice& choice);

/// Throws InputError for an unknown name, and std::runtime_error for a back end that cannot run
/// here.
ChosenBackend choose_backend(const BackendChoice& choice, const kernels::Plan& plan);

}  // namespace epigrid::host
