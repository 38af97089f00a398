// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that take or give PDUs (docs/packets.md).
#pragma once

#include <gnuradio/block.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "rmfec/burst.h"

namespace rmfec::blocks {

/// What it cannot pass on it counts, logs, and reports on the port "dropped" as a PDU without
/// data, whose metadata has a "reason". Where a block takes bytes, it takes text too, as UTF-8.
class PacketBlock : public gr::block {
 public:
  /// The packets passed on so far.
  virtual std::uint64_t packets() const = 0;
  virtual std::uint64_t dropped() const = 0;

 protected:
  using gr::block::block;
};

/// Port "in" takes bytes, and port "out" gives code bits, one to a byte.
std::shared_ptr<PacketBlock> make_packet_encoder(const Code& code,
                                                 std::optional<std::int64_t> max_bytes = {});

/// Port "in" takes soft values, and port "out" gives bytes.
std::shared_ptr<PacketBlock> make_packet_decoder(const Code& code,
                                                 const DecoderOptions& options = {},
                                                 std::optional<std::int64_t> max_bytes = {});

/// Port "in" takes bytes, and the stream gives bursts. With `fill` it gives zeros between them.
/// The code, or its absence, is as for BurstTransmitter. The metadata may name a "mode".
std::shared_ptr<PacketBlock> make_burst_tx(const BurstOptions& options = {}, bool fill = false,
                                           const std::string& length_tag = "packet_len");
std::shared_ptr<PacketBlock> make_burst_tx(const Code& code, const BurstOptions& options = {},
                                           bool fill = false,
                                           const std::string& length_tag = "packet_len");

/// The stream takes samples, and port "out" gives bytes, with the estimates as metadata.
std::shared_ptr<PacketBlock> make_burst_rx(const BurstOptions& options = {},
                                           const DecoderOptions& decoder_options = {});
std::shared_ptr<PacketBlock> make_burst_rx(const Code& code, const BurstOptions& options = {},
                                           const DecoderOptions& decoder_options = {});

}  // namespace rmfec::blocks
