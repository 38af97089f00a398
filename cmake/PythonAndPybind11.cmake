# SPDX-License-Identifier: GPL-3.0-or-later
# Finds a Python and a pybind11 that fit GNU Radio's. Others would compile, then fail at import.
# Sets pybind11_abi_definitions, for every extension.

string(CONCAT without_blocks
  "To do without the blocks, give cmake -DRMFEC_BLOCKS=OFF, or pip "
  "--config-settings=cmake.define.RMFEC_BLOCKS=OFF.")

function(check_python gnuradio_extension)
  get_filename_component(name "${gnuradio_extension}" NAME)
  set(fits TRUE)
  if(name MATCHES "\\.cpython-" AND NOT name MATCHES "\\.${Python3_SOABI}\\.")
    set(fits FALSE)
  elseif(NOT SKBUILD AND NOT CMAKE_CROSSCOMPILING)  # pip hides all packages from a build.
    execute_process(COMMAND "${Python3_EXECUTABLE}" -c "import gnuradio.gr"
                    RESULT_VARIABLE failed ERROR_QUIET)
    if(failed)
      set(fits FALSE)
    endif()
  endif()
  if(NOT fits)
    message(FATAL_ERROR
      "${Python3_EXECUTABLE} (${Python3_VERSION}) cannot import GNU Radio, which was built for "
      "${gnuradio_python}. Give cmake -DPython3_EXECUTABLE=${gnuradio_python} in a new build "
      "folder, or run pip in a venv made by\n"
      "  ${gnuradio_python} -m venv --system-site-packages DIR\n${without_blocks}")
  endif()
endfunction()

# The key under which pybind11 keeps its types, as our compiler sees it with these definitions.
function(pybind11_key result)
  set(probe "${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/pybind11_key.cc")
  file(WRITE "${probe}" "#include <pybind11/pybind11.h>\nRMFEC_KEY PYBIND11_INTERNALS_ID\n")
  set(includes ${pybind11_INCLUDE_DIR} ${Python3_INCLUDE_DIRS})
  list(TRANSFORM includes PREPEND -I)
  list(TRANSFORM ARGN PREPEND -D)
  separate_arguments(flags NATIVE_COMMAND "${CMAKE_CXX_COMPILER_ARG1} ${CMAKE_CXX_FLAGS}")
  execute_process(
    COMMAND "${CMAKE_CXX_COMPILER}" ${flags} ${includes} -std=c++17 -E -P ${ARGN} "${probe}"
    OUTPUT_VARIABLE text ERROR_VARIABLE errors RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR "pybind11's headers in ${pybind11_INCLUDE_DIR} do not compile:\n${errors}")
  endif()
  string(REGEX MATCH "RMFEC_KEY.*" key "${text}")
  string(REGEX REPLACE "RMFEC_KEY|[\" \n]" "" key "${key}")
  set(${result} "${key}" PARENT_SCOPE)
endfunction()

# Our blocks can derive from GNU Radio's only if both sides use the same key.
function(match_pybind11 gnuradio_extension)
  file(STRINGS "${gnuradio_extension}" wanted REGEX "^__pybind11_internals_v" LIMIT_COUNT 1)
  pybind11_key(ours)
  if(NOT wanted OR ours STREQUAL wanted)
    return()
  endif()
  # conda-forge leaves the compiler and its ABI out of the key, but not the standard library.
  set(blank PYBIND11_COMPILER_TYPE=\"\" PYBIND11_BUILD_ABI=\"\")
  pybind11_key(ours_blank ${blank})
  if(ours_blank STREQUAL wanted)
    set(pybind11_abi_definitions ${blank} PARENT_SCOPE)
    return()
  endif()
  message(FATAL_ERROR
    "pybind11 ${pybind11_VERSION} in ${pybind11_DIR}, with this compiler, does not match GNU "
    "Radio's:\n  GNU Radio: ${wanted}\n  this build: ${ours}\n"
    "Use the compiler and the pybind11 that `gnuradio-config-info --cxx --pybind` names, in a new "
    "build folder: g++ and pybind11-dev on Debian, cxx-compiler and pybind11 on conda-forge. "
    "-Dpybind11_DIR=DIR picks one. ${without_blocks}")
endfunction()

if(NOT Python3_EXECUTABLE AND PYTHON_EXECUTABLE)  # The name that other GNU Radio modules take.
  set(Python3_EXECUTABLE "${PYTHON_EXECUTABLE}")
elseif(NOT Python3_EXECUTABLE AND EXISTS "${gnuradio_python}")
  set(Python3_EXECUTABLE "${gnuradio_python}")
endif()
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

if(Gnuradio_FOUND)
  file(GLOB gnuradio_extension
       "${gnuradio_prefix}/lib*/python3*/*-packages/gnuradio/gr/gr_python*.so")
  if(gnuradio_extension)
    set(for_our_python ${gnuradio_extension})  # A prefix may serve several Pythons.
    list(FILTER for_our_python INCLUDE REGEX "\\.${Python3_SOABI}\\.")
    list(PREPEND gnuradio_extension ${for_our_python})
    list(GET gnuradio_extension 0 gnuradio_extension)
    check_python("${gnuradio_extension}")
  else()
    message(WARNING "GNU Radio's Python modules are not under ${gnuradio_prefix}, so Python and "
                    "pybind11 go unchecked. Run `rmfec doctor` after installing.")
  endif()
  # The one beside GNU Radio comes before the newest, which pip brings along.
  find_package(pybind11 2.9 CONFIG QUIET PATHS "${gnuradio_prefix}" NO_DEFAULT_PATH)
endif()
if(NOT pybind11_FOUND)
  find_package(pybind11 2.9 CONFIG QUIET)
endif()
if(NOT pybind11_FOUND)
  message(FATAL_ERROR "pybind11 2.9 or later is missing. Install pybind11-dev (Debian, Ubuntu), "
                      "pybind11-devel (Fedora) or pybind11 (conda-forge).")
endif()
if(gnuradio_extension)
  match_pybind11("${gnuradio_extension}")
endif()
message(STATUS "Building for ${Python3_EXECUTABLE} with pybind11 ${pybind11_VERSION}")
