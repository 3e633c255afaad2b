# Writes a source file that defines built_in_examples() from examples/*.toml.
function(epigrid_embed_examples output)
  file(GLOB paths CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/*.toml)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${paths})
  list(TRANSFORM paths REPLACE "\\.toml$" "")
  list(SORT paths)
  set(entries "")
  foreach(path IN LISTS paths)
    cmake_path(GET path FILENAME name)
    file(READ ${path}.toml text)
    string(APPEND entries "      {\"${name}\", R\"toml(${text})toml\"},\n")
  endforeach()
  file(CONFIGURE OUTPUT ${output} @ONLY CONTENT [[
#include "host/cli/examples.hpp"

std::vector<epigrid::host::Example> epigrid::host::built_in_examples() {
  return {
@entries@  };
}
]])
endfunction()
