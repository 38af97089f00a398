# SPDX-License-Identifier: GPL-3.0-or-later
# Finds Highway, as the target hwy::hwy.

find_package(hwy 1.0.3 CONFIG QUIET)
if(hwy_FOUND)
  return()
endif()

# Highway 1.0.3 as its authors released it installs no CMake package. Debian's adds one.
find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(libhwy QUIET IMPORTED_TARGET GLOBAL libhwy>=1.0.3)
endif()
if(NOT libhwy_FOUND)
  message(FATAL_ERROR
    "Highway 1.0.3 or later is missing. Install libhwy-dev (Debian, Ubuntu), highway-devel "
    "(Fedora) or libhwy (conda-forge). For one that you built yourself, install pkg-config and "
    "name its prefix in CMAKE_PREFIX_PATH.")
endif()
message(STATUS "Using Highway ${libhwy_VERSION} in ${libhwy_LIBDIR}, found by pkg-config")
add_library(hwy::hwy ALIAS PkgConfig::libhwy)
