# Looks for what a build needs. All that is missing is named at once, with the commands to install it.

# A name, and then its package on Debian and Ubuntu, on Fedora, and on conda-forge.
set(EPIGRID_BUILD_PACKAGES
  "a C++20 compiler|g++|gcc-c++|cxx-compiler"
  "Highway 1.0|libhwy-dev|highway-devel|libhwy"
  "fmt 9|libfmt-dev|fmt-devel|fmt"
  "CLI11|libcli11-dev|cli11-devel|cli11"
  "nlohmann/json 3.9|nlohmann-json3-dev|json-devel|nlohmann_json"
  "toml++|libtomlplusplus-dev|tomlplusplus-devel|tomlplusplus"
  "Boost 1.74|libboost-dev|boost-devel|libboost-devel"
  "Eigen 3.4|libeigen3-dev|eigen3-devel|eigen"
  "Spectra|libspectra-dev|spectra-devel|spectralib"
  "MPFR|libmpfr-dev|mpfr-devel|mpfr"
  "libpng 1.6|libpng-dev|libpng-devel|libpng"
  "libtiff 4.5|libtiff-dev|libtiff-devel|libtiff"
  "giflib 5.1|libgif-dev|giflib-devel|giflib"
  "zlib|zlib1g-dev|zlib-devel|zlib"
  "Python's headers|python3-dev|python3-devel|python")
set(EPIGRID_PACKAGES
  ${EPIGRID_BUILD_PACKAGES}
  "GoogleTest|libgtest-dev libgmock-dev|gtest-devel gmock-devel|gtest gmock"
  "Google Benchmark|libbenchmark-dev|google-benchmark-devel|benchmark"
  "Boost.Context|libboost-context-dev|boost-devel|libboost-devel"
  "Zstandard|libzstd-dev|libzstd-devel|zstd"
  "LZ4|liblz4-dev|lz4-devel|lz4-c")

function(epigrid_note_missing name)
  set(rows ${EPIGRID_PACKAGES})
  string(REPLACE "+" "[+]" pattern "^${name}[|]")
  list(FILTER rows INCLUDE REGEX "${pattern}")
  if(NOT rows)
    message(FATAL_ERROR "EPIGRID_PACKAGES has no row for ${name}")
  endif()
  set_property(GLOBAL APPEND PROPERTY epigrid_missing "${rows}")
endfunction()

function(epigrid_stop_if_any_is_missing)
  get_property(rows GLOBAL PROPERTY epigrid_missing)
  if(NOT rows)
    return()
  endif()
  foreach(row IN LISTS rows)
    string(REPLACE "|" ";" row "${row}")
    foreach(column names debian fedora conda)
      list(POP_FRONT row cell)
      list(APPEND ${column} "${cell}")
    endforeach()
  endforeach()
  list(JOIN names ", " names)
  foreach(column debian fedora conda)
    list(JOIN ${column} " " ${column})
  endforeach()
  # CMake leaves a line that starts with a space as it is.
  message(FATAL_ERROR
    " To build epigrid from source, first install what is missing:\n"
    "   Debian 12, Ubuntu 24.04 or newer: sudo apt install ${debian}\n"
    "   Fedora:                           sudo dnf install ${fedora}\n"
    "   conda:                            conda install -c conda-forge ${conda}\n"
    " Not found, or too old: ${names}.\n"
    " A wheel needs none of this. See docs/installing.md.")
endfunction()

# Like find_package. `name` is that of a row above.
macro(epigrid_require name package)
  find_package(${package} ${ARGN} QUIET)
  if(NOT ${package}_FOUND)
    epigrid_note_missing("${name}")
  endif()
endmacro()

# For what comes with no CMake package: makes the target epigrid_<target>. A library's name may follow.
function(epigrid_require_files name target header)
  add_library(epigrid_${target} INTERFACE)
  find_path(${target}_INCLUDE_DIR ${header})
  if(ARGN)
    find_library(${target}_LIBRARY ${ARGN})
    target_link_libraries(epigrid_${target} INTERFACE ${${target}_LIBRARY})
  endif()
  if(NOT ${target}_INCLUDE_DIR OR (ARGN AND NOT ${target}_LIBRARY))
    epigrid_note_missing("${name}")
  endif()
  target_include_directories(epigrid_${target} SYSTEM INTERFACE ${${target}_INCLUDE_DIR})
endfunction()
