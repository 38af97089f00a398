# SPDX-License-Identifier: GPL-3.0-or-later
# Each NAME_test.cc is a program that exits with 0 if it passes.
function(add_tests folder library)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*_test.cc)
  foreach(source IN LISTS sources)
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_include_directories(${name} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
    target_link_libraries(${name} PRIVATE ${library} ${ARGN})
    add_test(NAME ${name} COMMAND ${name})
    set_tests_properties(${name} PROPERTIES TIMEOUT 600)
  endforeach()
endfunction()

# These may use lib/'s private headers.
add_tests(${CMAKE_CURRENT_SOURCE_DIR} rmfec-private)
add_tests(${CMAKE_CURRENT_SOURCE_DIR}/modem rmfec-private)
if(TARGET gnuradio-rmfec)
  add_tests(${CMAKE_CURRENT_SOURCE_DIR}/blocks gnuradio-rmfec gnuradio::gnuradio-blocks)
  target_compile_options(flowgraph_test PRIVATE -O0)  # It only connects blocks.
endif()

function(add_exports_test library)
  if(TARGET ${library} AND NOT APPLE)
    add_test(NAME exports_test_${library} COMMAND_EXPAND_LISTS COMMAND
      ${CMAKE_CURRENT_SOURCE_DIR}/exports_test.sh ${CMAKE_NM} $<TARGET_FILE:${library}> ${ARGN})
  endif()
endfunction()

# The precompiled header counts as an object, and nm cannot read it.
add_exports_test(rmfec $<FILTER:$<TARGET_OBJECTS:rmfec-private>,EXCLUDE,gch$>)
add_exports_test(gnuradio-rmfec $<TARGET_OBJECTS:gnuradio-rmfec>)
add_exports_test(_kernel)
add_exports_test(_blocks)

add_executable(carrier_tuning ${PROJECT_SOURCE_DIR}/bench/carrier_tuning.cc)
target_include_directories(carrier_tuning PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(carrier_tuning PRIVATE rmfec-private)
