#include "kernels/cuda/cuda_backend.hpp"
#include "tests/support/every_backend.hpp"

namespace epigrid::testing {

std::vector<NamedBackend> every_backend() {
  const auto cuda = [](bool always_tiles) {
    return [always_tiles] {
      const std::vector<kernels::CudaDevice> devices = kernels::survey_cuda().usable();
      return devices.empty() ? nullptr : kernels::make_cuda_backend({devices, 1, always_tiles});
    };
  };
  return {{"resident", cuda(false)}, {"tiled", cuda(true)}};
}

}  // namespace epigrid::testing
