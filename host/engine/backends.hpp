// Choosing the back end that the user asked for.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "kernels/cuda/cuda_backend.hpp"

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
  std::string why_no_gpu{};             ///< Set if `auto` fell back on the CPU.
  std::vector<std::string> warnings{};  ///< In its place, if a fault was the cause.
  std::vector<kernels::CudaDevice> devices{};

  /// "the cpu back end (avx2, 2 threads)"
  std::string describe() const;
};

int thread_count(const BackendChoice& choice);
/// Empty for all. Throws InputError.
std::vector<int> device_indices(const BackendChoice& choice);

/// Throws InputError for an unknown name, and std::runtime_error for a back end that cannot run
/// here. Opens no more GPUs than there are jobs. The plan needs no rates yet.
ChosenBackend choose_backend(const BackendChoice& choice, const kernels::Plan& plan,
                             std::uint64_t job_count);

/// Tries the plan's model on the chosen GPUs. If one fails, this puts the CPU in their place and
/// returns false, or throws std::runtime_error if the user insisted on a GPU.
bool confirm_backend(ChosenBackend& chosen, const BackendChoice& choice, const kernels::Plan& plan);

}  // namespace epigrid::host
