include(${PROJECT_SOURCE_DIR}/cmake/EmbedFiles.cmake)
epigrid_embed_files(${CMAKE_CURRENT_BINARY_DIR}/embedded.cpp examples/*.toml host/report/*.css host/report/*.js)

# All that reads what users bring. The fuzzers need no more than this.
add_library(epigrid_input STATIC
  studies/flags.cpp
  formats/encoding.cpp
  store/checkpoint_format.cpp
  base/memory.cpp
  formats/grid.cpp
  scenario/grid_meaning.cpp
  formats/npy_grid.cpp
  formats/png_grid.cpp
  formats/text_grid.cpp
  base/input_error.cpp
  formats/file_names.cpp
  scenario/colours.cpp
  scenario/contact_file.cpp
  formats/delimited.cpp
  scenario/document.cpp
  scenario/field.cpp
  scenario/make_plan.cpp
  scenario/rates.cpp
  scenario/read_age.cpp
  scenario/read_map.cpp
  scenario/read_lattice.cpp
  scenario/read_model.cpp
  scenario/read_policy.cpp
  scenario/read_run.cpp
  scenario/scenario.cpp
  formats/text_file.cpp
  scenario/toml_library.cpp)
# To guess where lines should wrap, toml++ casts a negative logarithm to unsigned. No value depends on it.
set_source_files_properties(scenario/toml_library.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -fno-sanitize=float-cast-overflow)
target_link_libraries(epigrid_input PUBLIC epigrid_plan epigrid_model PRIVATE epigrid_toml PNG::PNG ZLIB::ZLIB)

add_library(epigrid_host STATIC
  studies/design.cpp
  studies/run_in_folder.cpp
  studies/publish.cpp
  studies/stored_work.cpp
  results/sweep_table.cpp
  studies/ranks.cpp
  store/checkpoint.cpp
  store/sealed_file.cpp
  cli/check_command.cpp
  cli/device_commands.cpp
  cli/example_command.cpp
  cli/manual.cpp
  cli/program.cpp
  cli/progress_bar.cpp
  cli/run_command.cpp
  cli/theory_commands.cpp
  engine/backends.cpp
  results/film_recorder.cpp
  studies/collector.cpp
  studies/ensemble.cpp
  results/metrics.cpp
  results/lattice_picture.cpp
  results/results.cpp
  formats/image.cpp
  formats/lettering.cpp
  results/closing_table.cpp
  formats/csv.cpp
  store/folder.cpp
  results/policy_tables.cpp
  store/result_files.cpp
  formats/text_table.cpp
  formats/whole_file.cpp
  report/axis.cpp
  report/chart.cpp
  report/film.cpp
  report/markup.cpp
  report/report.cpp
  report/run_report.cpp
  report/sweep_report.cpp
  report/theory_figures.cpp
  results/findings_json.cpp
  results/findings_text.cpp
  results/ode_baseline.cpp
  scenario/mean_field.cpp
  results/trajectory.cpp
  engine/self_check.cpp
  studies/verify.cpp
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
add_library(epigrid_no_mpi OBJECT engine/no_mpi.cpp)
target_link_libraries(epigrid_no_mpi PRIVATE epigrid_settings)
if(EPIGRID_HAS_MPI)
  add_library(epigrid_mpi OBJECT engine/mpi_communicator.cpp)
  target_link_libraries(epigrid_mpi PRIVATE epigrid_settings MPI::MPI_CXX)
else()
  add_library(epigrid_mpi ALIAS epigrid_no_mpi)
endif()

add_executable(epigrid cli/main.cpp)
target_link_libraries(epigrid PRIVATE epigrid_host epigrid_cuda epigrid_mpi)
set_target_properties(epigrid PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_subdirectory(api)
if(EPIGRID_PYTHON)
  add_subdirectory(python)
endif()
