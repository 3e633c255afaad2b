include(GoogleTest)

# Test code is compiled for a short build, not for speed.
add_compile_options($<$<AND:$<COMPILE_LANGUAGE:CXX>,$<CONFIG:Release>>:-O1>)

add_library(epigrid_test_support STATIC support/random_plans.cpp support/relay.cpp support/small_plans.cpp support/workspace.cpp)
set_source_files_properties(support/workspace.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(epigrid_test_support PUBLIC epigrid_cli GTest::gmock GTest::gtest_main)
target_compile_definitions(epigrid_test_support PRIVATE EPIGRID_PROGRAM="$<TARGET_FILE:epigrid>")

# A test program, whose tests get a CTest label.
function(epigrid_add_tests name label)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE epigrid_test_support epigrid_no_mpi)
  gtest_discover_tests(${name} NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST TEST_PREFIX ${name}.
    PROPERTIES LABELS ${label} TIMEOUT 600)
endfunction()

set(EPIGRID_PYTEST "" CACHE FILEPATH "pytest, in an environment like the one that ./dev test makes")
function(epigrid_add_marked_pytest name suite marks label)
  add_test(NAME ${name} COMMAND ${EPIGRID_PYTEST} -q -rs -m ${marks} ${PROJECT_SOURCE_DIR}/tests/${suite})
  set_tests_properties(${name} PROPERTIES LABELS ${label} TIMEOUT 600 COST 100
    ENVIRONMENT "EPIGRID_PROGRAM=$<TARGET_FILE:epigrid>")
endfunction()
function(epigrid_add_pytest suite label)
  epigrid_add_marked_pytest(${suite} ${suite} "not statistics" ${label})
endfunction()

function(epigrid_skip_without_nvcc name label)
  add_test(NAME ${name} COMMAND ${CMAKE_COMMAND} -E echo "Skipped: this build has no nvcc")
  set_tests_properties(${name} PROPERTIES LABELS ${label} SKIP_REGULAR_EXPRESSION Skipped)
endfunction()

# These ask the same of whichever back ends a test program lists.
add_library(epigrid_behaviour_tests OBJECT
  kernels/actions_test.cpp kernels/behaviour_test.cpp kernels/populations_test.cpp)
target_link_libraries(epigrid_behaviour_tests PRIVATE epigrid_test_support)

epigrid_add_tests(kernels_tests kernels
  kernels/backends.cpp
  kernels/cpu_equivalence_test.cpp
  kernels/dose_split_test.cpp
  kernels/parallel_test.cpp
  kernels/selection_test.cpp
  kernels/streams_test.cpp
  kernels/thresholds_test.cpp)
target_link_libraries(kernels_tests PRIVATE epigrid_behaviour_tests)
add_subdirectory(cuda)
if(EPIGRID_HAS_CUDA)
  target_sources(kernels_tests PRIVATE kernels/curand_test.cpp support/curand_block.cu)
  epigrid_compile_for_gpus(kernels_tests "${EPIGRID_GPUS}")
else()
  epigrid_skip_without_nvcc(kernels_tests.Curand kernels)
endif()

epigrid_add_tests(analysis_tests analysis analysis/expression_test.cpp analysis/portable_test.cpp analysis/race_test.cpp
  analysis/ranking_test.cpp analysis/sobol_indices_test.cpp analysis/statistics_test.cpp)

epigrid_add_tests(host_tests host host/bad_input_test.cpp host/engine_test.cpp host/image_test.cpp
  host/machine_test.cpp host/run_test.cpp host/scenario_test.cpp)
target_link_libraries(host_tests PRIVATE epigrid_cuda nlohmann_json::nlohmann_json)

epigrid_add_tests(theory_tests theory
  theory/age_test.cpp
  theory/amounts_test.cpp
  theory/equilibria_test.cpp
  theory/models.cpp
  theory/ode_test.cpp
  theory/periodic_test.cpp
  theory/reproduction_test.cpp)
target_link_libraries(theory_tests PRIVATE epigrid_cuda nlohmann_json::nlohmann_json)

epigrid_add_tests(validation_tests validation
  validation/paper_test.cpp
  validation/percolation_test.cpp
  validation/scale_test.cpp)
target_link_libraries(validation_tests PRIVATE epigrid_cuda)
add_dependencies(validation_tests epigrid)

# clang-tidy takes 20 s to walk GoogleTest's headers, so it gets these tests as one file.
if(EPIGRID_LINT)
  foreach(target epigrid_behaviour_tests kernels_tests analysis_tests host_tests theory_tests validation_tests)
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

add_library(mishaps MODULE support/mishaps.cpp)
target_link_libraries(mishaps PRIVATE epigrid_settings ${CMAKE_DL_LIBS})

# These use the built program and the installed package, as a user would.
if(EPIGRID_PYTEST)
  file(GLOB suites RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS system/test_*.py package/test_*.py)
  foreach(suite IN LISTS suites)
    cmake_path(GET suite PARENT_PATH label)
    epigrid_add_pytest(${suite} ${label})
  endforeach()
  foreach(folder system validation)
    epigrid_add_marked_pytest(statistics/${folder} ${folder} statistics validation)
  endforeach()
endif()
