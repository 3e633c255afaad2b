# Turns the tests' marks into labels. CTest reads this file each time that it starts, so a changed
# mark needs no new configuration.

# Gives each test of a GoogleTest program the labels that it has from marks.hpp. Further
# arguments are the emulator that runs the program, if it is for another processor.
function(epigrid_label_gtests prefix program)
  if(NOT EXISTS "${program}")
    return()
  endif()
  execute_process(COMMAND ${ARGN} "${program}" --list-marks
    OUTPUT_VARIABLE listing COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCHALL "[^\n]+" lines "${listing}")
  foreach(line IN LISTS lines)
    string(REGEX MATCH "^(.+) (.+)$" line "${line}")
    # When CTest itself sets LABELS, it adds to those that the test has.
    set_tests_properties("${prefix}${CMAKE_MATCH_1}" PROPERTIES LABELS ${CMAKE_MATCH_2})
  endforeach()
endfunction()

# Adds a pytest file as one test for each tier that it has: NAME:statistics, NAME:long, and NAME for
# the unmarked rest. Collecting with pytest would take seconds, so the file's text is searched.
function(epigrid_add_pytest_tiers name file area pytest program)
  function(add_tier test labels)
    list(JOIN ARGN " and " expression)
    add_test("${test}" "${pytest}" -q -rs "-m=${expression}" "${file}")
    set_tests_properties("${test}" PROPERTIES LABELS "${labels}" TIMEOUT 600 COST 100
      ENVIRONMENT "EPIGRID_PROGRAM=${program}")
  endfunction()

  file(READ "${file}" text)
  set(statistics_area validation)
  set(long_area ${area})
  set(not_yet_taken "")
  foreach(tier statistics long)
    if(text MATCHES "mark[.]${tier}")
      add_tier("${name}:${tier}" "${${tier}_area};${tier}" ${tier} ${not_yet_taken})
      list(APPEND not_yet_taken "not ${tier}")
    endif()
    if(text MATCHES "\npytestmark = (\\[[^]]*)?pytest[.]mark[.]${tier}")
      return()
    endif()
  endforeach()
  add_tier("${name}" ${area} ${not_yet_taken})
endfunction()
