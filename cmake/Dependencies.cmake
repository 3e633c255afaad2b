# Like find_package, but a miss names the Debian package to install.
macro(epigrid_require debian_package name)
  find_package(${name} ${ARGN} QUIET)
  if(NOT ${name}_FOUND)
    message(FATAL_ERROR "${name} was not found. On Debian it is in ${debian_package}; "
                        "./dev build installs it.")
  endif()
endmacro()

epigrid_require(g++ OpenMP COMPONENTS CXX)
epigrid_require(libhwy-dev hwy 1.0 CONFIG)
epigrid_require(libfmt-dev fmt 9 CONFIG)
epigrid_require(libcli11-dev CLI11 CONFIG)
epigrid_require(nlohmann-json3-dev nlohmann_json 3.9 CONFIG)
epigrid_require(libboost-dev Boost 1.74 CONFIG)

find_path(MPFR_INCLUDE_DIR mpfr.h)
find_library(MPFR_LIBRARY mpfr)
if(NOT MPFR_INCLUDE_DIR OR NOT MPFR_LIBRARY)
  message(FATAL_ERROR "MPFR was not found. On Debian it is in libmpfr-dev.")
endif()
add_library(epigrid_mpfr INTERFACE)
target_include_directories(epigrid_mpfr SYSTEM INTERFACE ${MPFR_INCLUDE_DIR})
target_link_libraries(epigrid_mpfr INTERFACE ${MPFR_LIBRARY})

# toml++ is built from its headers. The packaged library would write 0.1 as 0.10000000000000001.
find_path(TOMLPLUSPLUS_INCLUDE_DIR toml++/toml.h)
if(NOT TOMLPLUSPLUS_INCLUDE_DIR)
  message(FATAL_ERROR "toml++ was not found. On Debian it is in libtomlplusplus-dev.")
endif()
add_library(epigrid_toml INTERFACE)
target_include_directories(epigrid_toml SYSTEM INTERFACE ${TOMLPLUSPLUS_INCLUDE_DIR})
target_compile_definitions(epigrid_toml INTERFACE TOML_HEADER_ONLY=0 TOML_FLOAT_CHARCONV=1)
