epigrid_require(libboost-context-dev Boost 1.74 CONFIG COMPONENTS context)

set(portable_tests backends.cpp equivalence_test.cpp)

epigrid_add_tests(cuda_device_tests cuda-on-device ${portable_tests})
target_link_libraries(cuda_device_tests PRIVATE epigrid_cuda epigrid_behaviour_tests)

# The host compiler gets the very same .cu files, through sources that do nothing but include them.
set(wrappers "")
foreach(source IN LISTS EPIGRID_CUDA_SOURCES)
  cmake_path(GET source STEM name)
  file(CONFIGURE OUTPUT ${name}.cu.cpp CONTENT "#include \"${source}\"\n")
  list(APPEND wrappers ${CMAKE_CURRENT_BINARY_DIR}/${name}.cu.cpp)
endforeach()
find_path(THRUST_INCLUDE_DIR thrust/device_vector.h
  HINTS ${CUDAToolkit_INCLUDE_DIRS} PATH_SUFFIXES cccl NO_DEFAULT_PATH REQUIRED)

function(epigrid_add_emulated_tests name)
  epigrid_add_tests(${name} cuda-on-host
    ${portable_tests} ${wrappers} emulator/allocations.cpp emulator/blocks.cpp emulator/runtime.cpp ${ARGN})
  target_include_directories(${name} BEFORE PRIVATE emulator)
  target_include_directories(${name} SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS} ${THRUST_INCLUDE_DIR})
  target_compile_definitions(${name} PRIVATE EPIGRID_EMULATED THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
  # Atomics go through unsigned long long, as CUDA's interface demands.
  target_compile_options(${name} PRIVATE -fno-strict-aliasing)
  target_link_libraries(${name} PRIVATE Boost::context)
endfunction()

epigrid_add_emulated_tests(cuda_host_tests emulator_test.cpp orchestration_test.cpp)
target_link_libraries(cuda_host_tests PRIVATE epigrid_behaviour_tests)

# clang-tidy has seen these sources once already.
if(EPIGRID_LINT)
  set_target_properties(cuda_device_tests PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
else()
  epigrid_add_emulated_tests(cuda_sanitized_tests)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  # Checks made by calls compile a third faster than those in line.
  target_compile_options(cuda_sanitized_tests PRIVATE ${sanitizers} -g1
    $<$<CXX_COMPILER_ID:GNU>:--param=asan-instrumentation-with-call-threshold=0>)
  target_link_options(cuda_sanitized_tests PRIVATE ${sanitizers})
endif()
