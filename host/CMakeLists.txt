include(${PROJECT_SOURCE_DIR}/cmake/EmbedExamples.cmake)
epigrid_embed_examples(${CMAKE_CURRENT_BINARY_DIR}/examples.cpp)

add_library(epigrid_host STATIC
  input_error.cpp
  cli/check_command.cpp
  cli/device_commands.cpp
  cli/example_command.cpp
  cli/program.cpp
  cli/progress_bar.cpp
  cli/run_command.cpp
  cli/theory_commands.cpp
  ensemble/backends.cpp
  ensemble/ensemble.cpp
  ensemble/memory.cpp
  ensemble/metrics.cpp
  output/closing_table.cpp
  output/csv.cpp
  output/folder.cpp
  output/result_files.cpp
  output/text_table.cpp
  scenario/contact_file.cpp
  scenario/delimited.cpp
  scenario/document.cpp
  scenario/field.cpp
  scenario/make_plan.cpp
  scenario/rates.cpp
  scenario/read_age.cpp
  scenario/read_lattice.cpp
  scenario/read_model.cpp
  scenario/read_policy.cpp
  scenario/read_run.cpp
  scenario/scenario.cpp
  scenario/text_file.cpp
  scenario/toml_library.cpp
  theory/findings_json.cpp
  theory/findings_text.cpp
  theory/ode_baseline.cpp
  theory/setup.cpp
  verify/verify.cpp
  ${CMAKE_CURRENT_BINARY_DIR}/examples.cpp)
set_source_files_properties(scenario/toml_library.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_definitions(epigrid_host PRIVATE EPIGRID_VERSION="${PROJECT_VERSION}")
target_link_libraries(epigrid_host
  PUBLIC epigrid_kernels epigrid_analysis
  PRIVATE CLI11::CLI11 epigrid_toml nlohmann_json::nlohmann_json)

add_executable(epigrid cli/main.cpp)
target_link_libraries(epigrid PRIVATE epigrid_host epigrid_cuda)
set_target_properties(epigrid PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
