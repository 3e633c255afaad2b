add_library(epigrid_kernels STATIC
  backend.cpp
  plan.cpp
  cpu/chunk_kernels.cpp
  cpu/chunks.cpp
  cpu/cpu_backend.cpp
  cpu/cpu_lattice.cpp
  cpu/sieve_rules.cpp
  reference/plain_lattice.cpp
  reference/reference_backend.cpp)
target_link_libraries(epigrid_kernels PUBLIC epigrid_settings OpenMP::OpenMP_CXX hwy::hwy)

# The kernels keep vectors in structs, which rules out the targets whose vectors have no fixed size.
# SSSE3 would add compile time for processors that SSE4 or the scalar target serves.
set(EPIGRID_DISABLED_SIMD "HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV"
    CACHE STRING "Highway targets to leave out")
set_source_files_properties(cpu/chunk_kernels.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON
  COMPILE_DEFINITIONS "HWY_DISABLED_TARGETS=(${EPIGRID_DISABLED_SIMD})")
