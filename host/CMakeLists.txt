include(${PROJECT_SOURCE_DIR}/cmake/EmbedFiles.cmake)
epigrid_embed_files(${CMAKE_CURRENT_BINARY_DIR}/embedded.cpp examples/*.toml host/report/*.css host/report/*.js)

# All that reads what users bring. The fuzzers need no more than this.
add_library(epigrid_input STATIC
  campaign/flags.cpp
  checkpoint/encoding.cpp
  checkpoint/formats.cpp
  ensemble/memory.cpp
  grid/grid.cpp
  grid/meaning.cpp
  grid/npy_grid.cpp
  grid/png_grid.cpp
  grid/text_grid.cpp
  image/lattice_picture.cpp
  input_error.cpp
  output/file_names.cpp
  scenario/contact_file.cpp
  scenario/delimited.cpp
  scenario/document.cpp
  scenario/field.cpp
  scenario/make_plan.cpp
  scenario/rates.cpp
  scenario/read_age.cpp
  scenario/read_ground.cpp
  scenario/read_lattice.cpp
  scenario/read_model.cpp
  scenario/read_policy.cpp
  scenario/read_run.cpp
  scenario/scenario.cpp
  scenario/text_file.cpp
  scenario/toml_library.cpp)
# To guess where lines should wrap, toml++ casts a negative logarithm to unsigned. No value depends on it.
set_source_files_properties(scenario/toml_library.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -fno-sanitize=float-cast-overflow)
target_link_libraries(epigrid_input PUBLIC epigrid_plan epigrid_model PRIVATE epigrid_toml PNG::PNG ZLIB::ZLIB)

add_library(epigrid_host STATIC
  campaign/campaign.cpp
  campaign/conduct.cpp
  campaign/publish.cpp
  campaign/stored_work.cpp
  campaign/sweep_table.cpp
  campaign/teamwork.cpp
  checkpoint/checkpoint.cpp
  checkpoint/sealed_file.cpp
  cli/check_command.cpp
  cli/device_commands.cpp
  cli/example_command.cpp
  cli/manual.cpp
  cli/program.cpp
  cli/progress_bar.cpp
  cli/run_command.cpp
  cli/theory_commands.cpp
  ensemble/backends.cpp
  ensemble/camera.cpp
  ensemble/collector.cpp
  ensemble/ensemble.cpp
  ensemble/metrics.cpp
  ensemble/results.cpp
  image/image.cpp
  image/lettering.cpp
  output/closing_table.cpp
  output/csv.cpp
  output/folder.cpp
  output/policy_tables.cpp
  output/result_files.cpp
  output/text_table.cpp
  output/whole_file.cpp
  report/axis.cpp
  report/chart.cpp
  report/film.cpp
  report/markup.cpp
  report/report.cpp
  report/run_report.cpp
  report/sweep_report.cpp
  report/theory_figures.cpp
  theory/findings_json.cpp
  theory/findings_text.cpp
  theory/ode_baseline.cpp
  theory/setup.cpp
  theory/trajectory.cpp
  verify/self_check.cpp
  verify/verify.cpp
  ${CMAKE_CURRENT_BINARY_DIR}/embedded.cpp)
target_compile_definitions(epigrid_host PUBLIC EPIGRID_VERSION="${PROJECT_VERSION}")
target_link_libraries(epigrid_host
  PUBLIC epigrid_input epigrid_kernels epigrid_analysis Threads::Threads
  PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json PNG::PNG epigrid_cgif Boost::headers)

# Little time is spent in this code, and much in compiling it.
foreach(target epigrid_input epigrid_host)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()

# Programs link one of these themselves, so that libraries and tests need not load MPI.
add_library(epigrid_no_team OBJECT campaign/no_team.cpp)
target_link_libraries(epigrid_no_team PRIVATE epigrid_settings)
if(EPIGRID_HAS_MPI)
  add_library(epigrid_team OBJECT campaign/mpi_team.cpp)
  target_link_libraries(epigrid_team PRIVATE epigrid_settings MPI::MPI_CXX)
else()
  add_library(epigrid_team ALIAS epigrid_no_team)
endif()

add_executable(epigrid cli/main.cpp)
target_link_libraries(epigrid PRIVATE epigrid_host epigrid_cuda epigrid_team)
set_target_properties(epigrid PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_subdirectory(api)
if(EPIGRID_PYTHON)
  add_subdirectory(python)
endif()
