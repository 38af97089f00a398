# SPDX-License-Identifier: GPL-3.0-or-later
# Each NAME_test.cc is a program that exits with 0 if it passes. It may use lib/'s private headers.
file(GLOB test_sources CONFIGURE_DEPENDS *_test.cc)
foreach(source IN LISTS test_sources)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/lib ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(${name} PRIVATE rmfec hwy::hwy Threads::Threads)
  add_test(NAME ${name} COMMAND ${name})
endforeach()
