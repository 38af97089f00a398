// SPDX-License-Identifier: GPL-3.0-or-later
#include <pybind11/pybind11.h>

#include "interrupt.h"

namespace rmfec::bindings {
void bind_coding(pybind11::module_& module);
void bind_analysis(pybind11::module_& module);
void bind_bench(pybind11::module_& module);
void bind_channel(pybind11::module_& module);
void bind_modem(pybind11::module_& module);
}  // namespace rmfec::bindings

PYBIND11_MODULE(_kernel, module) {
  rmfec::bindings::WithoutGil::guard_exit();
  rmfec::bindings::bind_coding(module);
  rmfec::bindings::bind_analysis(module);
  rmfec::bindings::bind_bench(module);
  rmfec::bindings::bind_channel(module);
  rmfec::bindings::bind_modem(module);
}
