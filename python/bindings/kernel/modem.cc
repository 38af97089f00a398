// SPDX-License-Identifier: GPL-3.0-or-later
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "buffers.h"
#include "interrupt.h"
#include "rmfec/burst.h"

namespace py = pybind11;

namespace rmfec::bindings {
namespace {

using Payload = Flat<const std::uint8_t>;

template <typename Call>
auto without_gil(const Call& call) {
  const WithoutGil released;
  return call();
}

template <typename Bytes, typename T>
Bytes as(const std::vector<T>& items) {
  return Bytes(reinterpret_cast<const char*>(items.data()), items.size() * sizeof(T));
}

py::list as_tuples(const std::vector<Burst>& bursts) {
  py::list tuples;
  for (const auto& [packet, found] : bursts) {
    const auto fields = py::make_tuple(as<py::bytes>(packet.payload), packet.corrected, found.start,
                                       found.frequency_offset, found.phase, found.gain,
                                       found.esn0_db, found.clock_ppm);
    py::dict attributes;
    attributes["version"] = found.version;
    attributes["mode"] = found.mode.empty() ? std::nullopt : std::optional(found.mode);
    attributes["fading"] = found.fading;
    attributes["delay_spread"] = found.delay_spread;
    attributes["drift"] = found.drift;
    attributes["blanked"] = found.blanked;
    tuples.append(py::make_tuple(name(packet.fault), fields, attributes));
  }
  return tuples;
}

}  // namespace

void bind_modem(py::module_& module) {
  py::class_<PacketDecoder>(module, "PacketCodec")
      .def(py::init([](const Code& code, const DecoderOptions& options, std::int64_t max_bytes) {
        PacketDecoder codec(code, options, max_bytes);
        codec.set_interrupt_check(SignalPoll());
        return codec;
      }))
      .def_property_readonly("max_bytes",
                             [](const PacketDecoder& codec) { return codec.encoder().max_bytes(); })
      .def("encode",
           [](const PacketDecoder& codec, const py::buffer& payload) {
             const Payload in(payload);
             return as<py::bytearray>(codec.encoder().encode(in.data(), in.size()));
           })
      .def("decode", [](PacketDecoder& codec, const py::buffer& llr) {
        const Flat<const float> in(llr);
        const Packet packet = without_gil([&] { return codec.decode(in.data(), in.size()); });
        return py::make_tuple(name(packet.fault), as<py::bytes>(packet.payload), packet.corrected);
      });

  py::class_<BurstOptions>(module, "BurstOptions")
      .def(py::init<double, std::int64_t, double, std::optional<std::int64_t>, std::string, double,
                    double, bool>());

  py::class_<BurstTransmitter>(module, "BurstTransmitter")
      .def(py::init([](const Code* code, const BurstOptions& burst) {
        return code != nullptr ? BurstTransmitter(*code, burst) : BurstTransmitter(burst);
      }))
      .def_property_readonly("max_bytes", &BurstTransmitter::max_bytes)
      .def("modulate", [](const BurstTransmitter& transmitter, const py::buffer& payload) {
        const Payload in(payload);
        return as<py::bytearray>(
            without_gil([&] { return transmitter.modulate(in.data(), in.size()); }));
      });

  py::class_<BurstReceiver>(module, "BurstReceiver")
      .def(py::init([](const Code* code, const BurstOptions& burst, const DecoderOptions& decoder) {
        auto receiver =
            code != nullptr ? BurstReceiver(*code, burst, decoder) : BurstReceiver(burst, decoder);
        receiver.set_interrupt_check(SignalPoll());
        return receiver;
      }))
      .def_property_readonly("max_bytes", &BurstReceiver::max_bytes)
      .def("push",
           [](BurstReceiver& receiver, const py::buffer& samples) {
             const Flat<const std::complex<float>> in(samples);
             return as_tuples(without_gil([&] { return receiver.push(in.data(), in.size()); }));
           })
      .def("finish",
           [](BurstReceiver& receiver) {
             return as_tuples(without_gil([&] { return receiver.finish(); }));
           })
      .def("reset", &BurstReceiver::reset);
}

}  // namespace rmfec::bindings
