// SPDX-License-Identifier: GPL-3.0-or-later
// The packet and burst blocks. Their makers are wrapped in python/rmfec/blocks.
#include "rmfec/blocks/packets.h"

#include <pybind11/pybind11.h>

namespace py = pybind11;

namespace rmfec::bindings {

void bind_packets(py::module_& module) {
  using blocks::PacketBlock;
  py::class_<PacketBlock, gr::block, gr::basic_block, std::shared_ptr<PacketBlock>>(module,
                                                                                    "PacketBlock")
      .def("packets", &PacketBlock::packets, "The packets passed on so far.")
      .def("dropped", &PacketBlock::dropped, "The messages and bursts dropped so far.");
  module.def("make_packet_encoder", &blocks::make_packet_encoder);
  module.def("make_packet_decoder", &blocks::make_packet_decoder);
  module.def("make_burst_tx", &blocks::make_burst_tx);
  module.def("make_burst_rx", &blocks::make_burst_rx);
}

}  // namespace rmfec::bindings
