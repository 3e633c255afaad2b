
# The baseline gets every advantage, such as code for this very processor. epigrid itself does not.
add_executable(plain_baseline EXCLUDE_FROM_ALL plain_baseline.cpp)
target_compile_options(plain_baseline PRIVATE -O3 -march=native)

add_executable(limits EXCLUDE_FROM_ALL limits.cpp)
target_compile_options(limits PRIVATE -march=native)
# Highway 1.0 cannot otherwise be compiled for a processor newer than its usual targets.
target_compile_definitions(limits PRIVATE HWY_COMPILE_ONLY_STATIC)
target_link_libraries(limits PRIVATE epigrid_settings benchmark::benchmark hwy::hwy)

add_executable(speed EXCLUDE_FROM_ALL speed.cpp)
target_link_libraries(speed PRIVATE epigrid_settings benchmark::benchmark fmt::fmt nlohmann_json::nlohmann_json)
target_compile_definitions(speed PRIVATE
  BASELINE_PROGRAM="$<TARGET_FILE:plain_baseline>"
  EPIGRID_PROGRAM="$<TARGET_FILE:epigrid>"
  LIMITS_PROGRAM="$<TARGET_FILE:limits>"
  RELEASED_PROGRAM="${PROJECT_BINARY_DIR}/released/build/epigrid"
  RESULTS_FOLDER="${CMAKE_CURRENT_BINARY_DIR}/results"
  SOURCE_FOLDER="${PROJECT_SOURCE_DIR}")

foreach(name hand_over rounds)
  add_executable(${name} EXCLUDE_FROM_ALL ${name}.cpp)
  target_link_libraries(${name} PRIVATE epigrid_host epigrid_cuda epigrid_no_mpi benchmark::benchmark)
  target_compile_definitions(${name} PRIVATE SOURCE_FOLDER="${PROJECT_SOURCE_DIR}")
endforeach()

add_executable(samplers EXCLUDE_FROM_ALL samplers.cpp)
target_link_libraries(samplers PRIVATE epigrid_host epigrid_cuda epigrid_no_mpi Eigen3::Eigen)

add_custom_target(benchmarks DEPENDS epigrid hand_over limits plain_baseline rounds samplers speed)
