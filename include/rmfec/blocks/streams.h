// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that carry a stream of bytes in bursts (docs/packets.md).
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "rmfec/blocks/packets.h"

namespace rmfec::blocks {

/// How a stream is cut into bursts.
struct StreamOptions {
  /// The stream's bytes in a full burst. Unset, it is 1024, or as many as fit.
  std::optional<std::int64_t> burst_bytes = std::nullopt;
  /// A burst holds whole frames of this size, so a gap is whole frames too.
  std::int64_t frame_bytes = 1;
  /// The seconds that a frame waits for its burst to fill.
  double max_wait = 0.1;
};

/// Takes bytes and gives bursts, as make_burst_tx() does. It ends after its input's last byte.
std::shared_ptr<PacketBlock> make_stream_tx(const BurstOptions& options = {},
                                            const StreamOptions& stream = {}, bool fill = false,
                                            const std::string& length_tag = "packet_len");
std::shared_ptr<PacketBlock> make_stream_tx(const Code& code, const BurstOptions& options = {},
                                            const StreamOptions& stream = {}, bool fill = false,
                                            const std::string& length_tag = "packet_len");

/// Takes samples and gives the bytes. A gap gets the tag "gap", and with `fill_gaps` zeros.
/// Ports "symbols" and "quality" are as for make_burst_rx().
std::shared_ptr<PacketBlock> make_stream_rx(const BurstOptions& options = {},
                                            const DecoderOptions& decoder_options = {},
                                            bool fill_gaps = false);
std::shared_ptr<PacketBlock> make_stream_rx(const Code& code, const BurstOptions& options = {},
                                            const DecoderOptions& decoder_options = {},
                                            bool fill_gaps = false);

}  // namespace rmfec::blocks
