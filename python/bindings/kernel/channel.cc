// SPDX-License-Identifier: GPL-3.0-or-later
#include <pybind11/pybind11.h>

namespace rmfec::bindings {

void bind_channel(pybind11::module_& /*module*/) {}

}  // namespace rmfec::bindings
