# SPDX-License-Identifier: GPL-3.0-or-later
# Finds GNU Radio. Sets Gnuradio_FOUND and, if it is, gnuradio_prefix and gnuradio_python.

if(RMFEC_BLOCKS)
  # Left on, these make GNU Radio look for Python through modules that CMake has retired, and for
  # Boost's test library. We use neither.
  set(ENABLE_PYTHON OFF CACHE INTERNAL "")
  set(ENABLE_TESTING OFF CACHE INTERNAL "")
  find_package(Gnuradio 3.10 CONFIG QUIET COMPONENTS blocks fec)
endif()

if(Gnuradio_FOUND)
  get_target_property(gnuradio_includes gnuradio::gnuradio-runtime INTERFACE_INCLUDE_DIRECTORIES)
  list(GET gnuradio_includes 0 gnuradio_include)
  get_filename_component(gnuradio_prefix "${gnuradio_include}" DIRECTORY)
  file(STRINGS "${Gnuradio_CONFIG}" gnuradio_python REGEX "set\\(PYTHON_EXECUTABLE ")
  string(REGEX REPLACE ".*PYTHON_EXECUTABLE \"?([^\")]*).*" "\\1" gnuradio_python
                       "${gnuradio_python}")
  message(STATUS "Building the blocks for GNU Radio ${Gnuradio_VERSION} in ${gnuradio_prefix}")
elseif(RMFEC_BLOCKS)
  string(CONCAT advice
    "GNU Radio 3.10's development files are missing or incomplete. ${Gnuradio_NOT_FOUND_MESSAGE}\n"
    "Install gnuradio-dev (Debian, Ubuntu) or gnuradio-core and libboost-devel (conda-forge), or "
    "name GNU Radio's prefix in CMAKE_PREFIX_PATH.")
  # Whoever has GNU Radio expects the blocks, and pip would hide a mere warning.
  find_program(GNURADIO_CONFIG_INFO gnuradio-config-info)
  if(NOT RMFEC_BLOCKS STREQUAL "AUTO" OR GNURADIO_CONFIG_INFO)
    message(FATAL_ERROR "${advice} To do without the blocks, set RMFEC_BLOCKS=OFF.")
  endif()
  message(WARNING "Building without the blocks. ${advice}")
endif()
