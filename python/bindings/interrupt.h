// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/pybind11.h>

#include <chrono>

namespace rmfec::bindings {

/// The interrupt check of every long call: it raises Python's pending signal, such as Ctrl-C.
/// It looks seldom, because taking the interpreter's lock can take milliseconds.
class SignalPoll {
 public:
  void operator()() {
    const auto now = std::chrono::steady_clock::now();
    if (now < next_) return;
    next_ = now + std::chrono::milliseconds(100);
    const pybind11::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw pybind11::error_already_set();
  }

 private:
  std::chrono::steady_clock::time_point next_;
};

}  // namespace rmfec::bindings
