// SPDX-License-Identifier: GPL-3.0-or-later
#include "channels/channel.h"

#include <pybind11/pybind11.h>

#include "buffers.h"
#include "interrupt.h"
#include "simulator/simulator.h"

namespace rmfec::bindings {

namespace py = pybind11;
using detail::Channel;
using detail::Simulator;
using detail::StopFlag;

void bind_channel(py::module_& module) {
  py::class_<Channel>(module, "Channel")
      .def(py::init(
          [](std::string_view name, double level, std::uint64_t seed, std::uint64_t number) {
            return Channel{detail::channel_model(name), level, seed, number * Simulator::kStreams};
          }))
      .def("transmit", [](const Channel& channel, std::uint64_t first, const py::buffer& bits,
                          const py::buffer& llr) {
        const Flat<const std::uint8_t> in(bits);
        const Flat<float> out(llr, in.size());
        const WithoutGil release;
        transmit(channel, first, in.size(), in.data(), out.data());
      });

  py::class_<StopFlag>(module, "StopFlag")
      .def(py::init([] { return std::make_unique<StopFlag>(false); }))
      .def("set", [](StopFlag& flag) { flag = true; })
      .def("is_set", [](const StopFlag& flag) { return flag.load(); });

  py::class_<Simulator>(module, "Simulator")
      .def(py::init<const Code&, const DecoderOptions&>())
      .def("run", [](Simulator& simulator, const Channel& channel, std::uint64_t first,
                     std::uint64_t frames, std::uint64_t max_errors, const StopFlag& stop) {
        detail::ErrorCounts counts;
        {
          const WithoutGil release;
          counts = simulator.run(channel, first, frames, max_errors, stop);
        }
        return py::make_tuple(counts.frames, counts.frame_errors, counts.bit_errors,
                              counts.ml_errors, counts.undetected_errors,
                              counts.squared_bit_errors);
      });
}

}  // namespace rmfec::bindings
