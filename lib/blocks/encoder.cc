// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/base/batching_block.h"
#include "rmfec/blocks/coding.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

class StreamEncoder : public BatchingBlock<FrameBlock> {
 public:
  StreamEncoder(const Code& code, const Framing& framing, bool pad)
      : BatchingBlock("rmfec_encoder", {{code.k(), 1, framing.packed},
                                        {{code.n(), 1, framing.packed}},
                                        framing,
                                        pad ? Padding::all : Padding::packets}),
        code_(code) {}

 private:
  void process(const void* input, std::size_t frames, const std::vector<void*>& outputs) override {
    code_.encode(static_cast<const std::uint8_t*>(input), frames,
                 static_cast<std::uint8_t*>(outputs[0]));
  }

  Code code_;
};

}  // namespace

std::shared_ptr<FrameBlock> make_encoder(const Code& code, const Framing& framing, bool pad) {
  return gnuradio::make_block_sptr<StreamEncoder>(code, framing, pad);
}

}  // namespace rmfec::blocks
