// Takes the CUDA back end's place in a build without nvcc.
#include <stdexcept>

#include "kernels/cuda/cuda_backend.hpp"

namespace epigrid::kernels {

CudaSurvey list_cuda(const std::vector<int>& /*indices*/) {
  return {{}, "the build has no CUDA back end; build again with nvcc 12 or newer on the PATH"};
}

void open_device(CudaDevice& device) { device.problem = list_cuda().problem; }

CudaSurvey survey_cuda(const std::vector<int>& indices) { return list_cuda(indices); }

std::string fork_problem() { return ""; }

std::unique_ptr<Backend> make_cuda_backend(const CudaOptions& /*options*/) {
  throw std::runtime_error(survey_cuda().problem);
}

}  // namespace epigrid::kernels
