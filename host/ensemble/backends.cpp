#include "host/ensemble/backends.hpp"

#include <fmt/core.h>
#include <omp.h>

#include <algorithm>
#include <sstream>

#include "host/input_error.hpp"
#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/cuda/cuda_backend.hpp"
#include "kernels/reference/reference_backend.hpp"

namespace epigrid::host {
namespace {

std::string one_of(const std::vector<std::string>& names, const std::string& value,
                   const std::string& flag, std::string_view problem) {
  std::string name = to_lower(value);
  if (std::find(names.begin(), names.end(), name) == names.end()) {
    Origin{flag + " " + value, ""}.fail(std::string(problem) + suggest(value, names));
  }
  return name;
}

}  // namespace

std::string ChosenBackend::describe() const {
  return fmt::format("the {} back end ({})", backend->name(), backend->hardware());
}

int thread_count(const BackendChoice& choice) {
  return choice.threads > 0 ? choice.threads : omp_get_max_threads();
}

std::vector<int> device_indices(const BackendChoice& choice) {
  std::vector<int> indices;
  if (choice.devices.empty() || to_lower(choice.devices) == "all") return indices;
  std::istringstream list(choice.devices + ",");
  for (std::string item; std::getline(list, item, ',');) {
    std::istringstream digits(item);
    int index = 0;
    if (!(digits >> index) || !digits.eof() || index < 0 ||
        std::count(indices.begin(), indices.end(), index) != 0) {
      Origin{"--devices " + choice.devices, ""}.fail(
          "expected different GPU numbers, such as 0,1, or all");
    }
    indices.push_back(index);
  }
  return indices;
}

ChosenBackend choose_backend(const BackendChoice& choice, const kernels::Plan& plan) {
  const std::string name =
      one_of({"auto", "cpu", "cuda", "reference"}, choice.name, "--backend", "unknown back end");
  const std::string simd = choice.simd.empty()
                               ? ""
                               : one_of(kernels::simd_names(), choice.simd, "--simd",
                                        "not an instruction set that can be used here");
  const int threads = thread_count(choice);
  const std::vector<int> indices = device_indices(choice);
  const bool wants_gpu = name == "cuda" || !choice.devices.empty();
  const bool wants_cpu = name == "cpu" || name == "reference" || !simd.empty();
  if (wants_gpu && wants_cpu)
    throw InputError(
        "the flags ask for a GPU and for the CPU at once; see --backend, --devices and --simd");
  if (name == "reference") return {kernels::make_reference_backend(threads)};
  if (wants_cpu) return {kernels::make_cpu_backend({threads, simd})};

  const kernels::CudaSurvey survey = kernels::survey_cuda(indices);
  std::string problem = survey.problem;
  if (problem.empty()) {
    std::vector<kernels::CudaDevice> devices = survey.usable();
    if (choice.gpu_turn) devices = {devices[*choice.gpu_turn % devices.size()]};
    auto backend = kernels::make_cuda_backend(
        {devices, std::max(threads / static_cast<int>(devices.size()), 1)});
    // If the user asked for the GPU, the ensemble reports an obstacle with the key that causes it.
    const std::string obstacle = wants_gpu ? "" : backend->obstacle(plan);
    if (obstacle.empty()) return {std::move(backend)};
    problem = "the lattice does not fit: " + obstacle;
  }
  if (wants_gpu) throw std::runtime_error("cannot use CUDA: " + problem);
  return {kernels::make_cpu_backend({threads}), problem};
}

}  // namespace epigrid::host
