# SPDX-License-Identifier: GPL-3.0-or-later
function(install_library target)
  export_only(${target} ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
  if(NOT SKBUILD)  # A wheel cannot hold the symbolic links.
    # Only releases with one minor version have the same binary interface.
    set_target_properties(${target} PROPERTIES
      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
  endif()
  install(TARGETS ${target} EXPORT ${target}-targets LIBRARY DESTINATION ${library_dir})
endfunction()

file(GLOB_RECURSE block_sources CONFIGURE_DEPENDS blocks/*.cc)
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS *.cc)
list(REMOVE_ITEM kernel_sources ${block_sources})

# The kernel is compiled once, into an archive that is never installed. Whatever needs the private
# functions links it: the Python extension and the tests.
add_library(rmfec-private STATIC ${kernel_sources})
set_target_properties(rmfec-private PROPERTIES
  POSITION_INDEPENDENT_CODE ON UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
# The standard headers take longer to compile than most sources, so a folder is compiled as one.
# Vector code stays apart, as it includes itself once for each target.
foreach(source IN LISTS kernel_sources)
  file(STRINGS ${source} uses_highway REGEX "core/simd_config.h")
  if(NOT uses_highway)
    get_filename_component(folder ${source} DIRECTORY)
    get_filename_component(folder ${folder} NAME)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endif()
endforeach()
# A processor with AVX2 never runs the SSE4 code, which is a seventh of the build. Moved to an older
# one, such a build falls back to the portable code.
if(NOT RMFEC_ALL_TARGETS AND NOT CMAKE_CROSSCOMPILING)
  include(CheckCSourceRuns)
  check_c_source_runs("int main(void) { return !__builtin_cpu_supports(\"avx2\"); }" RMFEC_HAS_AVX2)
  if(RMFEC_HAS_AVX2)
    target_compile_definitions(rmfec-private PUBLIC RMFEC_UNUSED_TARGETS=HWY_SSE4)
  endif()
endif()
# A compiler cache does better without precompiled headers.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  target_precompile_headers(rmfec-private PRIVATE
    <algorithm> <array> <atomic> <cmath> <complex> <functional> <memory> <mutex> <numeric>
    <optional> <random> <sstream> <vector>)
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    target_precompile_headers(rmfec-private PRIVATE <immintrin.h>)
  endif()
endif()
target_include_directories(rmfec-private
  PUBLIC ${PROJECT_SOURCE_DIR}/include ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_options(rmfec-private PRIVATE -fno-semantic-interposition)
target_link_libraries(rmfec-private PUBLIC hwy::hwy Threads::Threads)

add_library(rmfec SHARED $<TARGET_OBJECTS:rmfec-private>)
add_dependencies(rmfec rmfec-private)
set_target_properties(rmfec PROPERTIES LINKER_LANGUAGE CXX)
target_include_directories(rmfec INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(rmfec PUBLIC cxx_std_17)
target_link_libraries(rmfec PRIVATE hwy::hwy Threads::Threads)
if(SKBUILD AND NOT Gnuradio_FOUND)  # In a wheel only the blocks use it.
  set_target_properties(rmfec PROPERTIES EXCLUDE_FROM_ALL ON)
else()
  install_library(rmfec)
endif()

if(Gnuradio_FOUND)
  add_library(gnuradio-rmfec SHARED ${block_sources})
  # GNU Radio's headers take longer to compile than any block, so all blocks are compiled as one.
  set_target_properties(gnuradio-rmfec PROPERTIES
    EXPORT_NAME blocks UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(gnuradio-rmfec PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(gnuradio-rmfec
    PUBLIC rmfec gnuradio::gnuradio-runtime gnuradio::gnuradio-fec)
  install_library(gnuradio-rmfec)
endif()
