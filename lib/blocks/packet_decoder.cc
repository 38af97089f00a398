// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/base/pdu_block.h"
#include "decoders/input/narrow.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

class PacketDecoderBlock final : public PduBlock {
 public:
  PacketDecoderBlock(const Code& code, const DecoderOptions& options,
                     std::optional<std::int64_t> max_bytes)
      : PduBlock("rmfec_packet_decoder", 0, 0), decoder_(code, options, max_bytes) {
    decoder_.set_interrupt_check(stop_check());
  }

 private:
  void take(const pmt::pmt_t& metadata, const pmt::pmt_t& data) override {
    std::size_t count = 0;
    if (pmt::is_f32vector(data)) {
      const float* llr = pmt::f32vector_elements(data, count);
      give(metadata, decoder_.decode(llr, count));
    } else if (pmt::is_f64vector(data)) {
      const double* wide = pmt::f64vector_elements(data, count);
      std::vector<float> llr(count);
      rmfec::detail::narrow(wide, count, llr.data());
      give(metadata, decoder_.decode(llr.data(), count));
    } else {
      drop(metadata, "type");
    }
  }

  PacketDecoder decoder_;
};

}  // namespace

std::shared_ptr<PacketBlock> make_packet_decoder(const Code& code, const DecoderOptions& options,
                                                 std::optional<std::int64_t> max_bytes) {
  return gnuradio::make_block_sptr<PacketDecoderBlock>(code, options, max_bytes);
}

}  // namespace rmfec::blocks
