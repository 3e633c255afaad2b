add_library(epigrid_kernels STATIC
  job.cpp
  jump_table.cpp
  parallel.cpp
  plan.cpp
  records.cpp
  resampling_check.cpp
  resuming.cpp
  snapshot.cpp
  counts/count_plan.cpp
  counts/dispersal_table.cpp
  counts/landscape.cpp
  cpu/active_chunks.cpp
  cpu/chunk_kernels.cpp
  cpu/chunks.cpp
  cpu/cohort.cpp
  cpu/counts/count_lattice.cpp
  cpu/counts/count_movement.cpp
  cpu/counts/count_pulses.cpp
  cpu/counts/count_runner.cpp
  cpu/counts/tile_kernels.cpp
  cpu/counts/tile_pass.cpp
  cpu/cpu_backend.cpp
  cpu/cpu_exchange.cpp
  cpu/cpu_lattice.cpp
  cpu/cpu_pulses.cpp
  cpu/cpu_skip_ahead.cpp
  cpu/cpu_step.cpp
  cpu/dilation.cpp
  cpu/sieve_rules.cpp
  cpu/sparse/contact_counts.cpp
  cpu/sparse/sparse_rules.cpp
  cuda/instruction_bounds.cpp
  cuda/packing.cpp
  reference/given_starts.cpp
  reference/plain_count_pulses.cpp
  reference/plain_count_movement.cpp
  reference/plain_count_rates.cpp
  reference/plain_counts.cpp
  reference/plain_dose_histories.cpp
  reference/plain_jumps.cpp
  reference/plain_lattice.cpp
  reference/plain_policy.cpp
  reference/plain_pulses.cpp
  reference/plain_replicate.cpp
  reference/reference_backend.cpp)
target_link_libraries(epigrid_kernels PUBLIC epigrid_settings Threads::Threads hwy::hwy)

# The kernels keep vectors in structs, which rules out the targets whose vectors have no fixed size.
# SSSE3 would add compile time for processors that SSE4 or the scalar target serves.
set(EPIGRID_DISABLED_SIMD "HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV"
    CACHE STRING "Highway targets to leave out")
set_source_files_properties(cpu/chunk_kernels.cpp cpu/counts/tile_kernels.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON
  COMPILE_DEFINITIONS "HWY_DISABLED_TARGETS=(${EPIGRID_DISABLED_SIMD})")
# GCC copies structs 16 bytes at a time, and a wider load of the copy then waits for those stores.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag("-mmove-max=512 -mstore-max=512" EPIGRID_HAS_WIDE_MOVES)
if(EPIGRID_HAS_WIDE_MOVES AND NOT EPIGRID_LINT)
  set_property(SOURCE cpu/chunk_kernels.cpp cpu/counts/tile_kernels.cpp APPEND PROPERTY
    COMPILE_OPTIONS -mmove-max=512 -mstore-max=512)
endif()
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  # Every 64-bit Arm has NEON, so nothing is chosen at run time. Otherwise Highway would ask for the
  # optional AES instructions, and GCC would refuse to inline its code into implicit constructors.
  # The second macro is the only way to tell Highway 1.0 so.
  set_property(SOURCE cpu/chunk_kernels.cpp cpu/counts/tile_kernels.cpp APPEND PROPERTY
    COMPILE_DEFINITIONS HWY_COMPILE_ONLY_STATIC TOOLCHAIN_MISS_SYS_AUXV_H)
endif()
if(EPIGRID_QUICK_BUILD AND NOT CMAKE_CROSSCOMPILING AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # Only the best target of this processor is compiled.
  set_property(SOURCE cpu/chunk_kernels.cpp cpu/counts/tile_kernels.cpp APPEND PROPERTY
    COMPILE_OPTIONS -march=native -mtune=generic -DHWY_COMPILE_ONLY_STATIC)
endif()

# Programs link this themselves, so that tests can put the emulated one in its place.
set(EPIGRID_CUDA_SOURCES batch.cu batch_states.cu counts/count_batch.cu counts/count_launches.cu
  cuda_backend.cu gathering.cu held_states.cu layout.cu resident.cu survey.cu tiled.cu)
list(TRANSFORM EPIGRID_CUDA_SOURCES PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/cuda/)
set(EPIGRID_CUDA_SOURCES ${EPIGRID_CUDA_SOURCES} PARENT_SCOPE)
if(EPIGRID_HAS_CUDA)
  set(sources ${EPIGRID_CUDA_SOURCES})
  # nvcc spends most of its time for these on headers, so they are merged. The two layouts must stay
  # apart, since each compiles sequence.hpp in its own way, and CMake 3.31 would merge those too.
  if(CMAKE_UNITY_BUILD)
    list(FILTER sources INCLUDE REGEX "/(resident|tiled)\\.cu$")
    set(merged ${EPIGRID_CUDA_SOURCES})
    list(REMOVE_ITEM merged ${sources})
    list(TRANSFORM merged REPLACE ".+" "#include \"\\0\"\n")
    string(JOIN "" merged ${merged})
    file(CONFIGURE OUTPUT merged.cu CONTENT "${merged}")
    list(APPEND sources ${CMAKE_CURRENT_BINARY_DIR}/merged.cu)
  endif()
  add_library(epigrid_cuda OBJECT ${sources})
  set_target_properties(epigrid_cuda PROPERTIES UNITY_BUILD OFF)
  epigrid_compile_for_gpus(epigrid_cuda "${EPIGRID_GPUS}")
  # The static runtime lets the program start on a machine that has no driver.
  target_link_libraries(epigrid_cuda PUBLIC CUDA::cudart_static)
else()
  add_library(epigrid_cuda OBJECT cuda/not_built.cpp)
endif()
target_link_libraries(epigrid_cuda PUBLIC epigrid_kernels)
