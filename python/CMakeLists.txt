# SPDX-License-Identifier: GPL-3.0-or-later
set(RMFEC_PYTHON_DIR "lib/python3/dist-packages" CACHE STRING "Where the package goes in the prefix")

function(add_extension name folder library)
  file(GLOB sources CONFIGURE_DEPENDS bindings/${folder}/*.cc)
  pybind11_add_module(${name} NO_EXTRAS ${sources})
  target_include_directories(${name} PRIVATE bindings ${PROJECT_SOURCE_DIR}/lib)
  target_link_libraries(${name} PRIVATE ${library})
  # Glue code gains nothing from optimisation, and takes twice as long to compile with it.
  target_compile_options(${name} PRIVATE -O1)
  set_target_properties(${name} PROPERTIES INSTALL_RPATH "${CMAKE_INSTALL_FULL_LIBDIR}")
  install(TARGETS ${name} DESTINATION ${RMFEC_PYTHON_DIR}/rmfec)
endfunction()

add_extension(_kernel kernel rmfec)
if(TARGET gnuradio-rmfec)
  add_extension(_blocks blocks gnuradio-rmfec)
endif()
install(DIRECTORY rmfec DESTINATION ${RMFEC_PYTHON_DIR} PATTERN __pycache__ EXCLUDE)
