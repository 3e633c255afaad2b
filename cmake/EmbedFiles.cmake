# Writes a source file that defines embedded_files() from the files that match the patterns.
function(epigrid_embed_files output)
  list(TRANSFORM ARGN PREPEND ${PROJECT_SOURCE_DIR}/ OUTPUT_VARIABLE patterns)
  file(GLOB paths CONFIGURE_DEPENDS ${patterns})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${paths})
  set(entries "")
  foreach(path IN LISTS paths)
    cmake_path(RELATIVE_PATH path BASE_DIRECTORY ${PROJECT_SOURCE_DIR} OUTPUT_VARIABLE name)
    file(READ ${path} digits HEX)
    string(REGEX REPLACE ".." "\\\\x\\0" escapes "${digits}")
    string(APPEND entries "      {\"${name}\", \"${escapes}\"sv},\n")
  endforeach()
  file(CONFIGURE OUTPUT ${output} @ONLY CONTENT [[
#include "host/base/embedded.hpp"

using namespace std::string_view_literals;

const std::map<std::string_view, std::string_view>& epigrid::host::embedded_files() {
  static const std::map<std::string_view, std::string_view> files{
@entries@  };
  return files;
}
]])
endfunction()
