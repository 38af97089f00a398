// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>

#include "blocks/base/batching_block.h"
#include "blocks/base/packing_check.h"
#include "rmfec/blocks/coding.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

/// Its frame is one bit, which gives it the packing and the tag rules of the other blocks.
template <typename Symbol>
class Modulator : public BatchingBlock<FrameBlock> {
 public:
  explicit Modulator(const Framing& framing)
      : BatchingBlock("rmfec_bpsk_mod", {{1, 1, framing.packed}, {{1, sizeof(Symbol)}}, framing}),
        packing_(framing.packed, d_logger) {
    if (std::is_same_v<Symbol, float>) set_min_output_buffer(0, kSoftBufferItems);
  }

  bool start() override {
    packing_.check_writer(*this, 0);
    return BatchingBlock::start();
  }

 private:
  void process(const void* input, std::size_t frames, const std::vector<void*>& outputs) override {
    const auto* bits = static_cast<const std::uint8_t*>(input);
    packing_.check_values(bits, frames);
    std::transform(bits, bits + frames, static_cast<Symbol*>(outputs[0]), [](std::uint8_t bit) {
      return Symbol(static_cast<float>(2 * static_cast<int>(bit != 0) - 1));
    });
  }

  PackingCheck packing_;
};

}  // namespace

std::shared_ptr<FrameBlock> make_bpsk_modulator(bool complex, const Framing& framing) {
  if (complex) return gnuradio::make_block_sptr<Modulator<gr_complex>>(framing);
  return gnuradio::make_block_sptr<Modulator<float>>(framing);
}

}  // namespace rmfec::blocks
