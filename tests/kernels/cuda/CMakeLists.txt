# The CUDA tests cannot be built without the toolkit. They then show as skipped.
if(NOT EPIGRID_HAS_CUDA)
  foreach(label cuda-ptx cuda-on-host cuda-on-device)
    epigrid_skip_without_nvcc(${label} ${label})
  endforeach()
  return()
endif()

epigrid_require(Boost.Context Boost 1.74 CONFIG COMPONENTS context)
epigrid_require_files(Zstandard zstd zstd.h zstd)
epigrid_require_files(LZ4 lz4 lz4.h lz4)
epigrid_stop_if_any_is_missing()
find_path(THRUST_INCLUDE_DIR thrust/device_vector.h
  HINTS ${CUDAToolkit_INCLUDE_DIRS} PATH_SUFFIXES cccl NO_DEFAULT_PATH REQUIRED)

set(portable_tests backends.cpp equivalence_test.cpp)

epigrid_add_tests(cuda_device_tests cuda-on-device ${portable_tests})
target_link_libraries(cuda_device_tests PRIVATE epigrid_cuda epigrid_behaviour_tests)

# The emulator takes the place of the CUDA runtime.
add_library(epigrid_emulation INTERFACE)
target_include_directories(epigrid_emulation INTERFACE emulator)
target_include_directories(epigrid_emulation SYSTEM INTERFACE ${CUDAToolkit_INCLUDE_DIRS} ${THRUST_INCLUDE_DIR})
target_compile_definitions(epigrid_emulation INTERFACE EPIGRID_EMULATED THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
# Atomics go through unsigned long long, as CUDA's interface demands.
target_compile_options(epigrid_emulation INTERFACE -fno-strict-aliasing)
target_link_libraries(epigrid_emulation INTERFACE epigrid_settings Boost::context)
set(emulator_sources emulator/allocations.cpp emulator/blocks.cpp emulator/runtime.cpp)

# On the host: its compiler gets the very same .cu files, through sources that only include them.
set(wrappers "")
foreach(source IN LISTS EPIGRID_CUDA_SOURCES)
  cmake_path(GET source STEM name)
  file(CONFIGURE OUTPUT ${name}.cu.cpp CONTENT "#include \"${source}\"\n")
  list(APPEND wrappers ${CMAKE_CURRENT_BINARY_DIR}/${name}.cu.cpp)
endforeach()

set(emulated_tests ${portable_tests} ${wrappers} ${emulator_sources})

# clang-tidy need see these sources only once.
if(EPIGRID_LINT)
  set_target_properties(cuda_device_tests PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
else()
  add_executable(cuda_sanitized_tests EXCLUDE_FROM_ALL ${emulated_tests})
  target_link_libraries(cuda_sanitized_tests PRIVATE epigrid_test_support epigrid_no_mpi epigrid_emulation)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  # Checks made by calls compile a third faster than those in line.
  target_compile_options(cuda_sanitized_tests PRIVATE ${sanitizers} -g1
    $<$<CXX_COMPILER_ID:GNU>:--param=asan-instrumentation-with-call-threshold=0>)
  target_link_options(cuda_sanitized_tests PRIVATE ${sanitizers})
endif()

epigrid_add_tests(cuda_host_tests cuda-on-host ${emulated_tests} device_choice_test.cpp emulator_test.cpp traffic_test.cpp
  device_sharing_test.cpp
  gathering_test.cpp
  orchestration_test.cpp)
target_link_libraries(cuda_host_tests PRIVATE epigrid_emulation epigrid_behaviour_tests)

# On PTX: the product's own object files, as nvcc made them, with the executor as their GPU.
add_library(epigrid_ptx OBJECT
  ${emulator_sources}
  ptx/arithmetic_opcodes.cpp
  ptx/control_opcodes.cpp
  ptx/decode.cpp
  ptx/executor.cpp
  ptx/fatbin.cpp
  ptx/memory.cpp
  ptx/memory_opcodes.cpp
  ptx/program.cpp
  ptx/share_slots.cpp
  ptx/warp_profile.cpp)
target_compile_options(epigrid_ptx PRIVATE $<$<CONFIG:Release>:-O2>)
target_link_libraries(epigrid_ptx PUBLIC epigrid_emulation fmt::fmt epigrid_zstd epigrid_lz4)

function(epigrid_run_on_ptx target)
  target_sources(${target} PRIVATE $<TARGET_OBJECTS:epigrid_cuda>)
  target_link_libraries(${target} PRIVATE epigrid_ptx)
  set_target_properties(${target} PROPERTIES CUDA_RUNTIME_LIBRARY None LINKER_LANGUAGE CXX)
endfunction()

add_executable(epigrid-on-ptx ${PROJECT_SOURCE_DIR}/host/cli/main.cpp ptx/command_machine.cpp)
epigrid_run_on_ptx(epigrid-on-ptx)
target_link_libraries(epigrid-on-ptx PRIVATE epigrid_cli epigrid_mpi)
set_target_properties(epigrid-on-ptx PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

epigrid_add_tests(ptx_executor_tests cuda-ptx ptx/executor_test.cpp)
epigrid_run_on_ptx(ptx_executor_tests)
target_compile_definitions(ptx_executor_tests PRIVATE EPIGRID_OPCODE_CASES="${CMAKE_CURRENT_SOURCE_DIR}/ptx/opcode_cases.txt")

# One process runs all of these, so that it can tell at the end what none of them executed.
add_executable(cuda_ptx_tests ${portable_tests} ptx/cost_test.cpp ptx/coverage.cpp ptx/product_test.cpp)
epigrid_run_on_ptx(cuda_ptx_tests)
target_link_libraries(cuda_ptx_tests PRIVATE epigrid_test_support epigrid_no_mpi epigrid_behaviour_tests)
target_compile_definitions(cuda_ptx_tests PRIVATE EPIGRID_COVERAGE_FILE="${PROJECT_BINARY_DIR}/ptx-coverage.txt"
  "EPIGRID_GPUS=$<JOIN:${EPIGRID_GPUS},$<COMMA>>")
add_test(NAME cuda_ptx_tests COMMAND cuda_ptx_tests)
set_tests_properties(cuda_ptx_tests PROPERTIES LABELS cuda-ptx TIMEOUT 1200 COST 1000)

if(EPIGRID_PYTEST)
  epigrid_add_pytest(kernels/cuda/test_on_ptx.py cuda-ptx)
  epigrid_add_pytest(packaging/gpu_kit/test_script.py cuda-ptx)
endif()

add_subdirectory(${PROJECT_SOURCE_DIR}/packaging/gpu_kit ${PROJECT_BINARY_DIR}/packaging/gpu_kit EXCLUDE_FROM_ALL)
