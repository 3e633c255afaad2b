include(GoogleTest)

# Test code is compiled for a short build, not for speed.
add_compile_options($<$<AND:$<COMPILE_LANGUAGE:CXX>,$<CONFIG:Release>>:-O1>)

add_library(epigrid_test_support STATIC
  support/main.cpp support/marks.cpp support/random_landscapes.cpp support/random_plans.cpp
  support/relay.cpp support/small_plans.cpp support/workspace.cpp)
set_source_files_properties(support/workspace.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(epigrid_test_support PUBLIC epigrid_cli GTest::gmock)
target_compile_definitions(epigrid_test_support PRIVATE EPIGRID_PROGRAM="$<TARGET_FILE:epigrid>"
  EPIGRID_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# Has CTest call a function of support/marks.cmake when it starts.
function(epigrid_call_in_ctest name command)
  string(MAKE_C_IDENTIFIER ${name} script)
  set(script ${CMAKE_CURRENT_BINARY_DIR}/${script}_marks.cmake)
  list(JOIN ARGN "]==] [==[" arguments)
  file(GENERATE OUTPUT ${script} CONTENT
    "include([==[${PROJECT_SOURCE_DIR}/tests/support/marks.cmake]==])\n${command}([==[${arguments}]==])\n")
  set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${script})
endfunction()

# Adds a test program. Its tests get the label of their area, and one for each of their marks.
function(epigrid_add_tests name label)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE epigrid_test_support epigrid_no_mpi)
  gtest_discover_tests(${name} NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST TEST_PREFIX ${name}.
    PROPERTIES LABELS ${label} TIMEOUT 600)
  epigrid_call_in_ctest(${name} epigrid_label_gtests ${name}. $<TARGET_FILE:${name}>
    ${CMAKE_CROSSCOMPILING_EMULATOR})
endfunction()

# The Python tests start a program for another processor through this script.
if(CMAKE_CROSSCOMPILING_EMULATOR)
  list(JOIN CMAKE_CROSSCOMPILING_EMULATOR "' '" emulator)
  file(GENERATE OUTPUT ${PROJECT_BINARY_DIR}/epigrid-emulated
    CONTENT "#!/bin/sh\nexec '${emulator}' '$<TARGET_FILE:epigrid>' \"$@\"\n"
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
endif()

set(EPIGRID_PYTEST "" CACHE FILEPATH "pytest, in an environment like the one that ./dev test makes")
function(epigrid_add_pytest suite label)
  epigrid_call_in_ctest(${suite} epigrid_add_pytest_tiers
    ${suite} ${PROJECT_SOURCE_DIR}/tests/${suite} ${label} ${EPIGRID_PYTEST} $<TARGET_FILE:epigrid>)
endfunction()

function(epigrid_skip_without_nvcc name label)
  add_test(NAME ${name} COMMAND ${CMAKE_COMMAND} -E echo "Skipped: this build has no nvcc")
  set_tests_properties(${name} PROPERTIES LABELS ${label} SKIP_REGULAR_EXPRESSION Skipped)
endfunction()

# Sets `variable` to every C++ source in a folder of tests/ and below it.
function(epigrid_find_sources variable folder)
  file(GLOB_RECURSE sources RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS ${folder}/*.cpp)
  set(${variable} ${sources} PARENT_SCOPE)
endfunction()

# The tests in kernels/behaviour run on whichever back ends a test program lists.
epigrid_find_sources(sources kernels/behaviour)
add_library(epigrid_behaviour_tests OBJECT ${sources})
target_link_libraries(epigrid_behaviour_tests PRIVATE epigrid_test_support)

epigrid_find_sources(sources kernels)
list(FILTER sources EXCLUDE REGEX "^kernels/(behaviour|cuda)/|/curand_test")
epigrid_add_tests(kernels_tests kernels ${sources})
target_link_libraries(kernels_tests PRIVATE epigrid_behaviour_tests)
add_subdirectory(kernels/cuda)
if(EPIGRID_HAS_CUDA)
  target_sources(kernels_tests PRIVATE kernels/core/curand_test.cpp support/curand_block.cu)
  epigrid_compile_for_gpus(kernels_tests "${EPIGRID_GPUS}")
else()
  epigrid_skip_without_nvcc(kernels_tests.Curand kernels)
endif()

# This test includes the public header, whose Scenario and InputError clash with those of host/.
set_source_files_properties(host/io/raster/truncated_tiff_test.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
foreach(area analysis host validation)
  epigrid_find_sources(sources ${area})
  epigrid_add_tests(${area}_tests ${area} ${sources})
  target_link_libraries(${area}_tests PRIVATE epigrid_cuda nlohmann_json::nlohmann_json)
endforeach()
add_dependencies(validation_tests epigrid)

# clang-tidy takes 20 s to walk GoogleTest's headers, so it gets these tests as one file.
if(EPIGRID_LINT)
  foreach(target epigrid_behaviour_tests kernels_tests analysis_tests host_tests validation_tests)
    get_target_property(sources ${target} SOURCES)
    target_sources(epigrid_test_support PRIVATE ${sources})
    set_target_properties(${target} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  endforeach()
  set_source_files_properties(support/workspace.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION OFF)
endif()

if(EPIGRID_FUZZERS)
  add_subdirectory(fuzz)
endif()

add_executable(long_messages support/long_messages.cpp)
target_link_libraries(long_messages PRIVATE epigrid_settings epigrid_mpi)

add_executable(count_samples support/count_samples.cpp)
target_link_libraries(count_samples PRIVATE epigrid_settings)

add_library(fault_injection MODULE support/fault_injection.cpp)
target_link_libraries(fault_injection PRIVATE epigrid_settings ${CMAKE_DL_LIBS})

# The pytest files use the built program and the installed package, as a user would.
if(EPIGRID_PYTEST)
  file(GLOB_RECURSE suites RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS test_*.py)
  # Other jobs of ./dev run the files in these folders, or kernels/cuda adds them.
  list(FILTER suites EXCLUDE REGEX "^(arm|calibration|cluster|kernels/cuda|packaging/[^/]+)/")
  foreach(suite IN LISTS suites)
    if(suite MATCHES "^(host/python|packaging)/")
      epigrid_add_pytest(${suite} package)
    else()
      epigrid_add_pytest(${suite} system)
    endif()
  endforeach()
endif()
