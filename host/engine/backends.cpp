#include "host/engine/backends.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <climits>
#include <sstream>

#include "host/base/environment.hpp"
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

/// Opens GPUs one after another until `wanted` of them work and can hold the lattice, so that the
/// rest are left to other processes.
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
               alone->why_cannot_run(plan, parameters).empty()) {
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
  // If the user asked for the GPU, the study reports the problem with the key that causes it.
  if (insists_on_gpu(choice)) return {std::move(too_small)};
  return instead_of_gpu(
      choice, "the lattice does not fit: " + too_small->why_cannot_run(plan, parameters), false);
}

/// Formats a time as in "0.03 s", "40 s" or "12000 s".
std::string rough_seconds(double seconds) {
  return seconds < 10 ? fmt::format("{:.1g} s", std::clamp(seconds, 0.001, 9.0))
                      : fmt::format("{:.0f} s", seconds);
}

ChosenBackend cpu_for_small_work(const BackendChoice& choice, double seconds) {
  ChosenBackend chosen = instead_of_gpu(
      choice,
      fmt::format("the work is too small to gain from one: an estimated {} on the CPU",
                  rough_seconds(seconds)),
      false);
  chosen.is_limited_by_work = true;
  return chosen;
}

/// Chooses the CPU or the number of GPUs with which the work ends soonest, by estimate.
ChosenBackend choose_by_work(const BackendChoice& choice, const kernels::Plan& plan,
                             const kernels::ParameterSet& parameters, const Workload& workload) {
  const bool prefers_gpu = environment_count("EPIGRID_PREFER_GPU") != 0;
  const bool may_take_cpu = !insists_on_gpu(choice) && !prefers_gpu;
  const double on_cpu = cpu_seconds(plan, workload, thread_count(choice));
  // Starting the driver takes time too, and keeps forked children from using it. So it is left
  // alone if not even an endlessly large GPU would gain.
  if (may_take_cpu && on_cpu <= gpu_seconds(plan, workload, 1, INT_MAX))
    return cpu_for_small_work(choice, on_cpu);
  const kernels::CudaSurvey listed = kernels::list_cuda(device_indices(choice));
  if (!listed.problem.empty())
    return instead_of_gpu(choice, listed.problem, !kernels::fork_problem().empty());

  const std::vector<kernels::CudaDevice> usable = listed.usable();
  const auto on_gpus = [&](std::uint64_t count) {
    return gpu_seconds(plan, workload, count, usable.front().multiprocessors);
  };
  const std::uint64_t max_gpus =
      choice.gpu_turn ? 1 : std::min<std::uint64_t>(usable.size(), workload.jobs_at_once);
  std::uint64_t wanted = max_gpus;
  for (std::uint64_t count = max_gpus; count > 0 && choice.devices.empty() && !prefers_gpu;
       --count) {
    if (on_gpus(count) <= on_gpus(wanted)) wanted = count;
  }
  if (may_take_cpu && on_cpu <= on_gpus(wanted)) return cpu_for_small_work(choice, on_cpu);
  ChosenBackend chosen = open_gpus(choice, usable, plan, parameters, wanted);
  chosen.is_limited_by_work = wanted < max_gpus && chosen.devices.size() == wanted;
  if (chosen.is_limited_by_work) {
    chosen.reason = fmt::format(
        "{} of {} GPUs {} used, as opening more would take longer than they would save: the work "
        "takes about {}, by estimate",
        wanted, usable.size(), wanted == 1 ? "is" : "are", rough_seconds(on_gpus(wanted)));
  }
  return chosen;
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
    chosen.diagnostics = {warning("gpu_fault", "the CPU is used, as " + reason)};
  } else {
    chosen.reason = "No GPU is used, as " + reason;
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
                             const kernels::ParameterSet& parameters, const Workload& workload) {
  const std::string name =
      one_of({"auto", "cpu", "cuda", "reference"}, choice.name, "--backend", "unknown back end");
  const std::string simd = choice.simd.empty()
                               ? ""
                               : one_of(kernels::simd_names(), choice.simd, "--simd",
                                        "not an instruction set that can be used here");
  const int threads = thread_count(choice);
  const bool wants_cpu = name == "cpu" || name == "reference" || !simd.empty();
  if (insists_on_gpu(choice) && wants_cpu)
    throw InputError(
        "the flags ask for a GPU and for the CPU at once; see --backend, --devices and --simd");
  if (name == "reference") return {kernels::make_reference_backend(threads)};
  if (wants_cpu) return {kernels::make_cpu_backend({threads, simd})};
  return choose_by_work(choice, plan, parameters, workload.shared_among(choice.processes));
}

kernels::CudaSurvey survey_chosen(const BackendChoice& choice) {
  kernels::CudaSurvey survey = kernels::survey_cuda(device_indices(choice));
  if (!choice.devices.empty() && !survey.problem.empty())
    throw std::runtime_error("cannot use CUDA: " + survey.problem);
  return survey;
}

}  // namespace epigrid::host
