# SPDX-License-Identifier: GPL-3.0-or-later
function(install_library target)
  if(NOT SKBUILD)  # A wheel cannot hold the symbolic links.
    set_target_properties(${target} PROPERTIES
      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
  endif()
  install(TARGETS ${target} EXPORT ${target}-targets LIBRARY DESTINATION ${library_dir})
endfunction()

file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS *.cc)
list(FILTER kernel_sources EXCLUDE REGEX "/lib/blocks/")
add_library(rmfec SHARED ${kernel_sources})
target_include_directories(rmfec
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_features(rmfec PUBLIC cxx_std_17)
target_compile_options(rmfec PRIVATE -fno-semantic-interposition)
target_link_libraries(rmfec PRIVATE hwy::hwy Threads::Threads)
install_library(rmfec)

file(GLOB_RECURSE block_sources CONFIGURE_DEPENDS blocks/*.cc)
if(Gnuradio_FOUND AND block_sources)
  add_library(gnuradio-rmfec SHARED ${block_sources})
  set_target_properties(gnuradio-rmfec PROPERTIES EXPORT_NAME blocks)
  target_include_directories(gnuradio-rmfec PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(gnuradio-rmfec
    PUBLIC rmfec gnuradio::gnuradio-runtime gnuradio::gnuradio-fec)
  install_library(gnuradio-rmfec)
endif()
