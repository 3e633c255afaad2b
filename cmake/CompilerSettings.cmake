set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
# The same objects go into the program, the shared library and the Python module.
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_CUDA_VISIBILITY_PRESET hidden)

add_library(epigrid_settings INTERFACE)
target_include_directories(epigrid_settings INTERFACE ${PROJECT_SOURCE_DIR})
# A fused multiply-add rounds once where the source rounds twice, so results would depend on the
# processor. Both compilers are told not to fuse.
target_compile_options(epigrid_settings INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:-ffp-contract=off;-Wall;-Wextra>"
  "$<$<COMPILE_LANGUAGE:CUDA>:--fmad=false;-Xcompiler=-ffp-contract=off>")
# nvcc only warns of a host function or variable in device code, and then drops the use. Never add
# --expt-relaxed-constexpr: kernels/core/array.hpp says why.
target_compile_options(epigrid_settings INTERFACE
  "$<$<COMPILE_LANGUAGE:CUDA>:-Werror=cross-execution-space-call;--diag-error=20011,20013,20014,20015,20094,20095,20096>")
# GCC 12 sees overlapping copies inside std::string where there are none. On Arm it notes each
# argument that GCC 9 passed in another way.
target_compile_options(epigrid_settings INTERFACE
  "$<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-restrict;-Wno-psabi>")

include(${CMAKE_CURRENT_LIST_DIR}/CompileTime.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/CudaArchitectures.cmake)

set(wants_cuda ${EPIGRID_CUDA})
if(EPIGRID_CUDA AND EPIGRID_QUICK_BUILD)
  epigrid_has_gpu(wants_cuda)
endif()
set(EPIGRID_HAS_CUDA OFF)
if(wants_cuda)
  include(CheckLanguage)
  check_language(CUDA)
  if(CMAKE_CUDA_COMPILER)
    if(DEFINED ENV{CUDAARCHS})
      set(CMAKE_CUDA_ARCHITECTURES "$ENV{CUDAARCHS}" CACHE STRING "The GPUs to build for")
    endif()
    if(DEFINED CMAKE_CUDA_ARCHITECTURES)
      set(gpus_asked_for "${CMAKE_CUDA_ARCHITECTURES}")
    elseif(EPIGRID_ALL_GPUS)
      set(gpus_asked_for all)
    else()
      set(gpus_asked_for native)
    endif()
    set(CMAKE_CUDA_ARCHITECTURES OFF)  # The flag is made below.
    enable_language(CUDA)
    # Older toolkits, such as Debian 12's own, do not speak C++20.
    if(CMAKE_CUDA_COMPILER_VERSION VERSION_GREATER_EQUAL 12.0)
      set(CMAKE_CUDA_STANDARD 20)
      # CMake knows this flag from 3.25.2 on, and Debian 12 has 3.25.1.
      set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
      set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
      find_package(CUDAToolkit REQUIRED)
      set(EPIGRID_HAS_CUDA ON)
      epigrid_choose_gpus(EPIGRID_GPUS "${gpus_asked_for}")
      message(STATUS "Machine code for GPUs: ${EPIGRID_GPUS}")
    endif()
  endif()
endif()
message(STATUS "CUDA 12 or newer: ${EPIGRID_HAS_CUDA}")
