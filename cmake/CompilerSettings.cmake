set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
# The same objects go into the program, the shared library and the Python module.
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_CUDA_VISIBILITY_PRESET hidden)
if(NOT DEFINED CMAKE_UNITY_BUILD_BATCH_SIZE)
  set(CMAKE_UNITY_BUILD_BATCH_SIZE 24)
endif()

add_library(epigrid_settings INTERFACE)
target_include_directories(epigrid_settings INTERFACE ${PROJECT_SOURCE_DIR})
# A fused multiply-add rounds once where the source rounds twice, so results would depend on the
# processor. Both compilers are told not to fuse.
target_compile_options(epigrid_settings INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:-ffp-contract=off;-Wall;-Wextra>"
  "$<$<COMPILE_LANGUAGE:CUDA>:--fmad=false;--expt-relaxed-constexpr;-Xcompiler=-ffp-contract=off>")
# GCC 12 sees overlapping copies inside std::string where there are none.
target_compile_options(epigrid_settings INTERFACE $<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-restrict>)

set(EPIGRID_HAS_CUDA OFF)
if(EPIGRID_CUDA)
  include(CheckLanguage)
  check_language(CUDA)
  if(CMAKE_CUDA_COMPILER)
    if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES)
      set(CMAKE_CUDA_ARCHITECTURES 75)  # With its PTX, which newer GPUs compile when they start.
    endif()
    enable_language(CUDA)
    # Older toolkits, such as Debian 12's own, do not speak C++20.
    if(CMAKE_CUDA_COMPILER_VERSION VERSION_GREATER_EQUAL 12.0)
      set(CMAKE_CUDA_STANDARD 20)
      # CMake knows this flag from 3.25.2 on, and Debian 12 has 3.25.1.
      set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
      set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
      find_package(CUDAToolkit REQUIRED)
      set(EPIGRID_HAS_CUDA ON)
    endif()
  endif()
endif()
message(STATUS "CUDA 12 or newer: ${EPIGRID_HAS_CUDA}")
