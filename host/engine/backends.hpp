// Choosing the back end that the user asked for.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "kernels/cuda/cuda_backend.hpp"

namespace epigrid::host {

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
/// here. Opens no more GPUs than there are jobs. The parameters need no rates yet.
ChosenBackend choose_backend(const BackendChoice& choice, const kernels::Plan& plan,
                             const kernels::ParameterSet& parameters, std::uint64_t job_count);

bool insists_on_gpu(const BackendChoice& choice);
/// The CPU, or std::runtime_error if the user insists. A fault gives a warning.
ChosenBackend instead_of_gpu(const BackendChoice& choice, const std::string& reason, bool is_fault);

/// Opens the chosen GPUs, or all. Throws std::runtime_error if one that was named cannot be used.
kernels::CudaSurvey survey_chosen(const BackendChoice& choice);

}  // namespace epigrid::host
