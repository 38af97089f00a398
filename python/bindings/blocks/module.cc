// SPDX-License-Identifier: GPL-3.0-or-later
#include <pybind11/pybind11.h>

namespace rmfec::bindings {
void bind_stream(pybind11::module_& module);
void bind_packets(pybind11::module_& module);
void bind_byte_streams(pybind11::module_& module);
}  // namespace rmfec::bindings

PYBIND11_MODULE(_blocks, module) {
  // These register the base classes of our blocks and the types of their arguments.
  pybind11::module_::import("gnuradio.gr");
  pybind11::module_::import("gnuradio.fec");
  pybind11::module_::import("rmfec._kernel");

  rmfec::bindings::bind_stream(module);
  rmfec::bindings::bind_packets(module);
  rmfec::bindings::bind_byte_streams(module);
}
