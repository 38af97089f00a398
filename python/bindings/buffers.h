// SPDX-License-Identifier: GPL-3.0-or-later
// Arrays cross into C++ as plain buffers, because pybind11 2.10's own array class misreads NumPy 2.
#pragma once

#include <pybind11/pybind11.h>

#include <cstddef>
#include <type_traits>

namespace rmfec::bindings {

/// A view of a C-contiguous buffer as a flat array of T, writable unless T is const.
/// Python converts and shapes the arrays; this only guards the memory.
template <typename T>
class Flat {
 public:
  explicit Flat(const pybind11::buffer& buffer) : info_(buffer.request(!std::is_const_v<T>)) {
    if (info_.itemsize != sizeof(T) || PyBuffer_IsContiguous(info_.view(), 'C') == 0) {
      throw pybind11::type_error("expected a contiguous array of the kernel's item type");
    }
  }
  Flat(const pybind11::buffer& buffer, std::size_t expected_size) : Flat(buffer) {
    if (size() != expected_size) throw pybind11::value_error("an array has the wrong size");
  }

  T* data() const { return static_cast<T*>(info_.ptr); }
  std::size_t size() const { return static_cast<std::size_t>(info_.size); }

 private:
  pybind11::buffer_info info_;
};

}  // namespace rmfec::bindings
