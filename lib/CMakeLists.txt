# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB kernel_sources CONFIGURE_DEPENDS
  simd/*.cc codes/*.cc decoders/*.cc channel/*.cc modem/*.cc)
add_library(rmfec SHARED ${kernel_sources})
target_include_directories(rmfec
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
  PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_options(rmfec PRIVATE -fno-semantic-interposition)
target_link_libraries(rmfec PRIVATE hwy::hwy Threads::Threads)
install(TARGETS rmfec)

file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
if(Gnuradio_FOUND AND block_sources)
  add_library(gnuradio-rmfec SHARED ${block_sources})
  target_include_directories(gnuradio-rmfec PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(gnuradio-rmfec
    PUBLIC rmfec gnuradio::gnuradio-runtime gnuradio::gnuradio-fec)
  set_target_properties(gnuradio-rmfec PROPERTIES INSTALL_RPATH "$ORIGIN")
  install(TARGETS gnuradio-rmfec)
endif()
