# SPDX-License-Identifier: GPL-3.0-or-later
# Hides every symbol of a shared library that a linker version script does not name.
function(export_only target script)
  if(NOT APPLE)  # Its linker reads no version scripts.
    target_link_options(${target} PRIVATE "LINKER:--version-script=${script}")
    set_property(TARGET ${target} APPEND PROPERTY LINK_DEPENDS ${script})
  endif()
endfunction()
