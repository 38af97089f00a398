# SPDX-License-Identifier: GPL-3.0-or-later
installed_path(package_to_libraries ${python_dir}/rmfec ${library_dir})

function(add_extension name folder library)
  file(GLOB sources CONFIGURE_DEPENDS bindings/${folder}/*.cc)
  pybind11_add_module(${name} NO_EXTRAS ${sources})
  target_include_directories(${name} PRIVATE bindings)
  target_compile_definitions(${name} PRIVATE ${pybind11_abi_definitions})
  target_link_libraries(${name} PRIVATE ${library})
  export_only(${name} ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
  # Glue code gains nothing from optimisation, and takes twice as long to compile with it.
  target_compile_options(${name} PRIVATE -O1)
  # pybind11's headers take longer to compile than any of the sources.
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  set_target_properties(${name} PROPERTIES INSTALL_RPATH "${origin}/${package_to_libraries}")
  install(TARGETS ${name} DESTINATION ${python_dir}/rmfec)
endfunction()

add_extension(_kernel kernel rmfec-private)
if(TARGET gnuradio-rmfec)
  add_extension(_blocks blocks gnuradio-rmfec)
endif()
install(DIRECTORY rmfec DESTINATION ${python_dir} PATTERN __pycache__ EXCLUDE)

configure_file(built_with.json.in _built_with.json @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_built_with.json DESTINATION ${python_dir}/rmfec)

if(NOT SKBUILD)  # pip writes a launcher of its own.
  installed_path(launcher_to_packages ${CMAKE_INSTALL_BINDIR} ${python_dir})
  configure_file(launcher.py.in launcher @ONLY)
  install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/launcher TYPE BIN RENAME rmfec)
endif()
