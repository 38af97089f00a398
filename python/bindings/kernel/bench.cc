// SPDX-License-Identifier: GPL-3.0-or-later
// What rmfec._bench needs from the kernel: a clock without Python's overhead, and the SIMD targets.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>

#include "buffers.h"
#include "core/targets.h"
#include "interrupt.h"
#include "rmfec/decoder.h"

namespace py = pybind11;

namespace rmfec::bindings {
namespace {

/// Decodes the frames one by one, and gives each call's time.
void time_each_frame(Decoder& decoder, const py::buffer& llr, const py::buffer& seconds) {
  const Flat<const float> in(llr);
  const Flat<double> out(seconds, in.size() / decoder.code().n());
  std::vector<std::uint8_t> message(decoder.code().k());
  const WithoutGil released;
  for (std::size_t frame = 0; frame < out.size(); ++frame) {
    const auto start = std::chrono::steady_clock::now();
    decoder.decode(in.data() + frame * decoder.code().n(), 1, message.data());
    out.data()[frame] =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }
}

}  // namespace

void bind_bench(py::module_& module) {
  module.def("time_each_frame", &time_each_frame);
  module.def("vector_targets", &detail::vector_targets);
  module.def("use_vector_target", &detail::use_vector_target);
}

}  // namespace rmfec::bindings
