// Finding out which GPUs can be used, and why the others cannot.
#include <unistd.h>

#include <atomic>
#include <numeric>

#include "kernels/cuda/cuda_backend.hpp"
#include "kernels/cuda/launches.cuh"
#include "kernels/cuda/runtime.cuh"

namespace epigrid::kernels {
namespace {

constexpr int kOldestCapability = 75;
constexpr const char* kAfterFork =
    "CUDA does not work after a fork; start new worker processes, as Python's "
    "multiprocessing.get_context(\"spawn\") does, or fork before the first use of a GPU";

/// The process in which the driver was started.
std::atomic<pid_t> driver_owner{0};

std::string version_text(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

/// Returns what `query` gives, or 0 if it fails.
int version_from(cudaError_t (*query)(int*)) {
  int version = 0;
  return query(&version) == cudaSuccess ? version : 0;
}

std::string driver_problem(cudaError_t status) {
  const int driver = version_from(cudaDriverGetVersion);
  if (driver == 0) return "the driver is missing: no NVIDIA driver is installed";
  if (status == cudaErrorInsufficientDriver) {
    // By CUDA's minor-version compatibility, any driver of the runtime's major version will do.
    const int needed = CUDART_VERSION / 1000 * 1000;
    return "the driver is too old: it supports CUDA " + version_text(driver) +
           ", and this build needs " + version_text(needed) + " or newer";
  }
  if (status == cudaSuccess || status == cudaErrorNoDevice)
    return "the device is missing: the driver sees no GPU; is CUDA_VISIBLE_DEVICES set?";
  const std::string problem =
      std::string("the driver does not start: ") + cudaGetErrorString(status);
  // This is also what a child sees if some other library had used CUDA in its parent.
  return status == cudaErrorInitializationError
             ? problem + ". If this process was forked: " + kAfterFork
             : problem;
}

std::string architecture_of(const CudaDevice& device) {
  return "sm_" + std::to_string(device.capability);
}

void read_properties(CudaDevice& device) {
  cudaDeviceProp properties{};
  EPIGRID_CHECK(cudaGetDeviceProperties, &properties, device.index);
  device.name = properties.name;
  device.capability = 10 * properties.major + properties.minor;
  device.multiprocessors = properties.multiProcessorCount;
  device.memory = properties.totalGlobalMem;
  device.shared_memory = properties.sharedMemPerBlockOptin;
  int has_watchdog = 0;
  EPIGRID_CHECK(cudaDeviceGetAttribute, &has_watchdog, cudaDevAttrKernelExecTimeout, device.index);
  device.has_watchdog = has_watchdog != 0;
  if (device.capability < kOldestCapability) {
    device.problem = "the device is too old: it is " + architecture_of(device) +
                     ", and epigrid needs sm_" + std::to_string(kOldestCapability);
  }
}

void load_kernels(CudaDevice& device) {
  const cudaError_t status = gpu::on_device(device.index, gpu::try_loading_kernels);
  const std::string no_code = "the build has no code for " + architecture_of(device);
  const std::string remedy =
      "build with -DCMAKE_CUDA_ARCHITECTURES=" + std::to_string(device.capability);
  if (status == cudaErrorUnsupportedPtxVersion) {
    device.problem =
        no_code + "; the driver supports CUDA " + version_text(version_from(cudaDriverGetVersion)) +
        ", and cannot compile the PTX of " + version_text(version_from(cudaRuntimeGetVersion)) +
        "; update the driver, or " + remedy;
  } else if (status == cudaErrorNoKernelImageForDevice ||
             status == cudaErrorInvalidDeviceFunction) {
    device.problem = no_code + " that this driver can load; " + remedy;
  } else {
    gpu::check(status, "loading the kernels");
  }
}

/// Runs `step` on a sound device. `step` sets the problems that it recognises, and throws for
/// others.
void attempt(void (*step)(CudaDevice&), CudaDevice& device) {
  try {
    if (device.problem.empty()) step(device);
  } catch (const std::runtime_error& error) {
    device.problem = std::string("the device cannot be opened: ") + error.what();
  }
}

void sum_up(CudaSurvey& survey, bool all_must_work) {
  if (!all_must_work && !survey.usable().empty()) return;
  for (const CudaDevice& device : survey.devices) {
    if (survey.problem.empty() && !device.problem.empty())
      survey.problem = device.numbered_problem();
  }
}

}  // namespace

std::string fork_problem() {
  const pid_t owner = driver_owner;
  if (owner == 0 || owner == getpid()) return "";
  return std::string("this process was forked from one that had used CUDA, and ") + kAfterFork;
}

CudaSurvey list_cuda(const std::vector<int>& indices) {
  if (std::string problem = fork_problem(); !problem.empty()) return {{}, std::move(problem)};
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status != cudaSuccess || count == 0) return {{}, driver_problem(status)};
  driver_owner = getpid();
  std::vector<int> wanted = indices;
  if (indices.empty()) {
    wanted.resize(count);
    std::iota(wanted.begin(), wanted.end(), 0);
  }
  CudaSurvey survey;
  for (const int index : wanted) {
    CudaDevice& device = survey.devices.emplace_back();
    device.index = index;
    if (index >= count)
      device.problem = "the device is missing: the highest number is " + std::to_string(count - 1);
    attempt(read_properties, device);
  }
  sum_up(survey, !indices.empty());
  return survey;
}

void open_device(CudaDevice& device) { attempt(load_kernels, device); }

CudaSurvey survey_cuda(const std::vector<int>& indices) {
  CudaSurvey survey = list_cuda(indices);
  for (CudaDevice& device : survey.devices) open_device(device);
  sum_up(survey, !indices.empty());
  return survey;
}

}  // namespace epigrid::kernels
