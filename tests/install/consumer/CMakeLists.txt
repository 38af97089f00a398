# SPDX-License-Identifier: GPL-3.0-or-later
# An outside project, which scripts/test-installs builds against the installed rmfec.
cmake_minimum_required(VERSION 3.18)
project(consumer LANGUAGES CXX C)

# Each minor release may change the interface, so a project that asks for another is refused.
find_package(rmfec 0.2 QUIET)
if(rmfec_FOUND)
  message(FATAL_ERROR "rmfec ${rmfec_VERSION} was accepted for 0.2")
endif()

find_package(rmfec 0.3 REQUIRED COMPONENTS blocks)

add_executable(round_trip round_trip.cc)
target_link_libraries(round_trip PRIVATE rmfec::rmfec)

add_executable(flowgraph flowgraph.cc)
target_link_libraries(flowgraph PRIVATE rmfec::blocks)
