#include "kernels/cpu/cpu_backend.hpp"
#include "kernels/reference/reference_backend.hpp"
#include "tests/support/every_backend.hpp"

namespace epigrid::testing {

std::vector<NamedBackend> every_backend() {
  std::vector<NamedBackend> backends{
      {"reference", [] { return kernels::make_reference_backend(1); }}};
  for (const std::string& simd : kernels::simd_names()) {
    backends.push_back({simd, [simd] { return kernels::make_cpu_backend({1, simd}); }});
  }
  return backends;
}

}  // namespace epigrid::testing
