// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/base/pdu_block.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

class PacketEncoderBlock final : public PduBlock {
 public:
  PacketEncoderBlock(const Code& code, std::optional<std::int64_t> max_bytes)
      : PduBlock("rmfec_packet_encoder", 0, 0), encoder_(code, max_bytes) {}

 private:
  void take(const pmt::pmt_t& metadata, const pmt::pmt_t& data) override {
    if (const auto payload = payload_of(metadata, data, encoder_.max_bytes())) {
      give(metadata, encoder_.encode(payload->data(), payload->size()));
    }
  }

  PacketEncoder encoder_;
};

}  // namespace

std::shared_ptr<PacketBlock> make_packet_encoder(const Code& code,
                                                 std::optional<std::int64_t> max_bytes) {
  return gnuradio::make_block_sptr<PacketEncoderBlock>(code, max_bytes);
}

}  // namespace rmfec::blocks
