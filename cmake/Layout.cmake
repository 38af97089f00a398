# SPDX-License-Identifier: GPL-3.0-or-later
# Where things are installed: python_dir, library_dir and gnuradio_data_dir.
include(GNUInstallDirs)

if(SKBUILD)
  # A wheel carries its libraries inside the package. pip puts its data in the prefix.
  set(python_dir .)
  set(library_dir rmfec)
  set(gnuradio_data_dir "${SKBUILD_DATA_DIR}/share/gnuradio")
else()
  set(library_dir "${CMAKE_INSTALL_LIBDIR}")
  set(gnuradio_data_dir share/gnuradio)
  if(RMFEC_PYTHON_DIR)
    set(python_dir "${RMFEC_PYTHON_DIR}")
  elseif(GR_PYTHON_DIR)  # The name that other GNU Radio modules take.
    set(python_dir "${GR_PYTHON_DIR}")
  elseif(RMFEC_PYTHON)
    execute_process(
      COMMAND "${Python3_EXECUTABLE}" "${CMAKE_CURRENT_LIST_DIR}/python_dir.py"
              "${CMAKE_INSTALL_PREFIX}"
      OUTPUT_VARIABLE python_dir OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE failed)
    if(failed)
      message(FATAL_ERROR "Python did not say where its packages go. Set RMFEC_PYTHON_DIR.")
    endif()
  endif()
endif()

# The way from one installed folder to another. With it, a prefix can be moved and needs neither
# ldconfig nor LD_LIBRARY_PATH.
function(installed_path result from to)
  get_filename_component(from "${from}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
  get_filename_component(to "${to}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
  file(RELATIVE_PATH path "${from}" "${to}")
  set(${result} "${path}" PARENT_SCOPE)
endfunction()

if(APPLE)
  set(origin @loader_path)
else()
  set(origin $ORIGIN)
endif()
set(CMAKE_INSTALL_RPATH ${origin})
# For a GNU Radio or a Highway outside the system's folders.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
