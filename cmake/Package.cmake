# SPDX-License-Identifier: GPL-3.0-or-later
# What a CMake install has and a wheel has not: headers, find_package(rmfec) and uninstall.
include(CMakePackageConfigHelpers)

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/rmfec)
configure_package_config_file(cmake/rmfecConfig.cmake.in rmfecConfig.cmake
                              INSTALL_DESTINATION ${config_dir})
write_basic_package_version_file(rmfecConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(FILES ${PROJECT_BINARY_DIR}/rmfecConfig.cmake ${PROJECT_BINARY_DIR}/rmfecConfigVersion.cmake
        DESTINATION ${config_dir})

install(DIRECTORY include/rmfec DESTINATION ${CMAKE_INSTALL_INCLUDEDIR} PATTERN blocks EXCLUDE)
install(EXPORT rmfec-targets NAMESPACE rmfec:: DESTINATION ${config_dir})
if(TARGET gnuradio-rmfec)
  install(DIRECTORY include/rmfec/blocks DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/rmfec)
  install(EXPORT gnuradio-rmfec-targets NAMESPACE rmfec:: DESTINATION ${config_dir})
endif()

if(NOT TARGET uninstall)
  add_custom_target(uninstall
    COMMAND ${CMAKE_COMMAND} -DMANIFEST=${CMAKE_BINARY_DIR}/install_manifest.txt
            -P ${CMAKE_CURRENT_LIST_DIR}/uninstall.cmake VERBATIM)
endif()
