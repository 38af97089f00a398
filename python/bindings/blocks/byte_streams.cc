// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that carry a stream of bytes in bursts.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "rmfec/blocks/streams.h"

namespace py = pybind11;

namespace rmfec::bindings {

void bind_byte_streams(py::module_& module) {
  module.def("make_stream_tx", [](const Code* code, const BurstOptions& options,
                                  std::optional<std::int64_t> burst_bytes, std::int64_t frame_bytes,
                                  double max_wait, bool fill, const std::string& length_tag) {
    const blocks::StreamOptions stream{burst_bytes, frame_bytes, max_wait};
    return code != nullptr ? blocks::make_stream_tx(*code, options, stream, fill, length_tag)
                           : blocks::make_stream_tx(options, stream, fill, length_tag);
  });
  module.def("make_stream_rx", [](const Code* code, const BurstOptions& options,
                                  const DecoderOptions& decoder, bool fill_gaps) {
    return code != nullptr ? blocks::make_stream_rx(*code, options, decoder, fill_gaps)
                           : blocks::make_stream_rx(options, decoder, fill_gaps);
  });
}

}  // namespace rmfec::bindings
