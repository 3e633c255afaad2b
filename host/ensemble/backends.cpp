#include "host/ensemble/backends.hpp"

#include <fmt/core.h>
#include <omp.h>

#include <algorithm>

#include "host/input_error.hpp"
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

}  // namespace

std::unique_ptr<kernels::Backend> choose_backend(const BackendChoice& choice) {
  const std::string name =
      one_of({"auto", "cpu", "cuda", "reference"}, choice.name, "--backend", "unknown back end");
  const std::string simd = choice.simd.empty()
                               ? ""
                               : one_of(kernels::simd_names(), choice.simd, "--simd",
                                        "not an instruction set that can be used here");
  const int threads = choice.threads > 0 ? choice.threads : omp_get_max_threads();
  if (name == "reference") return kernels::make_reference_backend(threads);
  if (name == "cuda") throw std::runtime_error("this build of epigrid has no CUDA back end");
  return kernels::make_cpu_backend({threads, simd});
}

}  // namespace epigrid::host
