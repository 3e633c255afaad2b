#include "host/engine/backends.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "host/base/input_error.hpp"
#include "host/engine/machine_share.hpp"
#include "kernels/cpu/cpu_backend.hpp"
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

/// Opens one after another until `wanted` of them work and can hold the lattice, so that the rest
/// are left to other processes.
ChosenBackend open_gpus(const BackendChoice& choice, std::vector<kernels::CudaDevice> candidates,
                        const kernels::Plan& plan, const kernels::ParameterSet& parameters,
                        std::uint64_t wanted) {
  std::rotate(candidates.begin(),
              candidates.begin() + choice.gpu_turn.value_or(0) % candidates.size(),
              candidates.end());
  std::vector<kernels::CudaDevice> devices;
  std::unique_ptr<kernels::Backend> too_small;
  std::string problem;
  for (kernels::CudaDevice& device : candidates) {
    if (devices.size() == wanted) break;
    kernels::open_device(device);
    if (!device.problem.empty()) {
      if (problem.empty()) problem = device.numbered_problem();
      if (!device_indices(choice).empty()) return instead_of_gpu(choice, problem, false);
    } else if (auto alone = kernels::make_cuda_backend({{device}});
               alone->obstacle(plan, parameters).empty()) {
      devices.push_back(device);
    } else if (!too_small) {
      too_small = std::move(alone);
    }
  }
  if (!devices.empty()) {
    const int threads = std::max(thread_count(choice) / static_cast<int>(devices.size()), 1);
    return {kernels::make_cuda_backend({devices, threads}), "", {}, devices};
  }
  if (!too_small) return instead_of_gpu(choice, problem, false);
  // If the user asked for the GPU, the study reports the obstacle with the key that causes it.
  if (insists_on_gpu(choice)) return {std::move(too_small)};
  return instead_of_gpu(
      choice, "the lattice does not fit: " + too_small->obstacle(plan, parameters), false);
}

}  // namespace

bool insists_on_gpu(const BackendChoice& choice) {
  return to_lower(choice.name) == "cuda" || !choice.devices.empty();
}

ChosenBackend instead_of_gpu(const BackendChoice& choice, const std::string& reason,
                             bool is_fault) {
  if (insists_on_gpu(choice)) throw std::runtime_error("cannot use CUDA: " + reason);
  ChosenBackend chosen{kernels::make_cpu_backend({thread_count(choice)})};
  if (is_fault) {
    chosen.warnings = {"the CPU is used, as " + reason};
  } else {
    chosen.why_no_gpu = reason;
  }
  return chosen;
}

std::string ChosenBackend::describe() const {
  return fmt::format("the {} back end ({})", backend->name(), backend->hardware());
}

int thread_count(const BackendChoice& choice) {
  return choice.threads > 0 ? choice.threads : default_threads();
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

ChosenBackend choose_backend(const BackendChoice& choice, const kernels::Plan& plan,
                             const kernels::ParameterSet& parameters, std::uint64_t job_count) {
  const std::string name =
      one_of({"auto", "cpu", "cuda", "reference"}, choice.name, "--backend", "unknown back end");
  const std::string simd = choice.simd.empty()
                               ? ""
                               : one_of(kernels::simd_names(), choice.simd, "--simd",
                                        "not an instruction set that can be used here");
  const int threads = thread_count(choice);
  const std::vector<int> indices = device_indices(choice);
  const bool wants_cpu = name == "cpu" || name == "reference" || !simd.empty();
  if (insists_on_gpu(choice) && wants_cpu)
    throw InputError(
        "the flags ask for a GPU and for the CPU at once; see --backend, --devices and --simd");
  if (name == "reference") return {kernels::make_reference_backend(threads)};
  if (wants_cpu) return {kernels::make_cpu_backend({threads, simd})};

  const kernels::CudaSurvey listed = kernels::list_cuda(indices);
  if (!listed.problem.empty())
    return instead_of_gpu(choice, listed.problem, !kernels::fork_problem().empty());
  return open_gpus(choice, listed.usable(), plan, parameters, choice.gpu_turn ? 1 : job_count);
}

kernels::CudaSurvey survey_chosen(const BackendChoice& choice) {
  kernels::CudaSurvey survey = kernels::survey_cuda(device_indices(choice));
  if (!choice.devices.empty() && !survey.problem.empty())
    throw std::runtime_error("cannot use CUDA: " + survey.problem);
  return survey;
}

}  // namespace epigrid::host
