// Finding out which GPUs can be used, and why the others cannot.
#include <numeric>

#include "kernels/cuda/cuda_backend.hpp"
#include "kernels/cuda/launches.cuh"
#include "kernels/cuda/runtime.cuh"

namespace epigrid::kernels {
namespace {

constexpr int kOldestCapability = 75;

std::string version_text(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

std::string driver_problem(cudaError_t status) {
  int driver = 0;
  if (cudaDriverGetVersion(&driver) != cudaSuccess || driver == 0)
    return "the driver is missing: no NVIDIA driver is installed";
  if (status == cudaErrorInsufficientDriver) {
    return "the driver is too old: it supports CUDA " + version_text(driver) +
           ", and this build needs " + version_text(CUDART_VERSION);
  }
  if (status == cudaSuccess || status == cudaErrorNoDevice)
    return "the device is missing: the driver sees no GPU; is CUDA_VISIBLE_DEVICES set?";
  return std::string("the driver does not start: ") + cudaGetErrorString(status);
}

/// Sets the problems that it recognises, and throws for others.
void try_device(CudaDevice& device) {
  cudaDeviceProp properties{};
  EPIGRID_CHECK(cudaGetDeviceProperties, &properties, device.index);
  device.name = properties.name;
  device.capability = 10 * properties.major + properties.minor;
  device.multiprocessors = properties.multiProcessorCount;
  device.memory = properties.totalGlobalMem;
  device.shared_memory = properties.sharedMemPerBlockOptin;
  const std::string architecture = "sm_" + std::to_string(device.capability);
  if (device.capability < kOldestCapability) {
    device.problem = "the device is too old: it is " + architecture + ", and epigrid needs sm_" +
                     std::to_string(kOldestCapability);
    return;
  }
  EPIGRID_CHECK(cudaSetDevice, device.index);
  const cudaError_t status = gpu::try_loading_kernels();
  if (status == cudaErrorNoKernelImageForDevice || status == cudaErrorInvalidDeviceFunction ||
      status == cudaErrorUnsupportedPtxVersion) {
    static_cast<void>(cudaGetLastError());
    device.problem = "the build has no code for " + architecture +
                     " that this driver can load; build with -DCMAKE_CUDA_ARCHITECTURES=" +
                     std::to_string(device.capability);
    return;
  }
  gpu::check(status, "loading the kernels");
}

}  // namespace

CudaSurvey survey_cuda(const std::vector<int>& indices) {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status != cudaSuccess || count == 0) return {{}, driver_problem(status)};
  std::vector<int> wanted = indices;
  if (indices.empty()) {
    wanted.resize(count);
    std::iota(wanted.begin(), wanted.end(), 0);
  }
  CudaSurvey survey;
  for (const int index : wanted) {
    CudaDevice& device = survey.devices.emplace_back();
    device.index = index;
    try {
      if (index < count) {
        try_device(device);
      } else {
        device.problem =
            "the device is missing: the highest number is " + std::to_string(count - 1);
      }
    } catch (const std::runtime_error& error) {
      device.problem = std::string("the device cannot be opened: ") + error.what();
    }
    if (survey.problem.empty() && !device.problem.empty())
      survey.problem = "GPU " + std::to_string(index) + ": " + device.problem;
  }
  if (indices.empty() && !survey.usable().empty()) survey.problem.clear();
  return survey;
}

}  // namespace epigrid::kernels
