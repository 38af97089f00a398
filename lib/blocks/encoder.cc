// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/base/batching_block.h"
#include "blocks/base/packing_check.h"
#include "rmfec/blocks/coding.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

Layout encoder_layout(const Code& code, const Framing& framing, bool pad) {
  return {{code.k(), 1, framing.packed},
          {{code.n(), 1, framing.packed}},
          framing,
          pad ? Padding::all : Padding::packets};
}

class StreamEncoder : public BatchingBlock<CodingBlock>, public LinkEnd {
 public:
  StreamEncoder(const Code& code, const Framing& framing, bool pad)
      : BatchingBlock("rmfec_encoder", encoder_layout(code, framing, pad)),
        LinkEnd(Role::encoder, code, framing),
        code_(code),
        pad_(pad),
        packing_(framing.packed, d_logger) {}

  Code code() const override { return latest_code(); }

  void set_code(const Code& code) override {
    set_latest_code(code);
    follower().request(code);
  }

  bool start() override {
    // The tag may have been lost with the buffers.
    if (has_changed_) announce(code_);
    return BatchingBlock::start();
  }

 private:
  void process(const void* input, std::size_t frames, const std::vector<void*>& outputs) override {
    const auto* messages = static_cast<const std::uint8_t*>(input);
    packing_.check_values(messages, frames * code_.k());
    code_.encode(messages, frames, static_cast<std::uint8_t*>(outputs[0]));
  }

  std::optional<Code> poll_settings() override {
    const std::optional<Code> code = follower().take_request();
    return code && (code->spec() != code_.spec() || change_is_due()) ? code : std::nullopt;
  }

  Layout adopt(const Code& code, bool tagged) override {
    if (tagged) set_latest_code(code);
    code_ = code;
    has_changed_ = true;
    return encoder_layout(code, framing, pad_);
  }

  Code code_;
  bool pad_;
  bool has_changed_ = false;
  PackingCheck packing_;
};

}  // namespace

std::shared_ptr<CodingBlock> make_encoder(const Code& code, const Framing& framing, bool pad) {
  return gnuradio::make_block_sptr<StreamEncoder>(code, framing, pad);
}

}  // namespace rmfec::blocks
