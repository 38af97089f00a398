// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <boost/thread/thread.hpp>
#include <cmath>
#include <vector>

#include "blocks/base/fec_frame.h"
#include "rmfec/blocks/fec.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

using DecoderInput = decltype(input_of(&gr::fec::generic_decoder::generic_work));

class GenericDecoder : public gr::fec::generic_decoder {
 public:
  GenericDecoder(const Code& code, std::int64_t frame_bits, const DecoderOptions& options)
      : generic_decoder("rmfec_decoder"), frame_(code, frame_bits), decoder_(code, options) {
    decoder_.set_interrupt_check([] { boost::this_thread::interruption_point(); });
  }

  // The wrappers multiply a length by this and round down, so it must never be below the true rate.
  double rate() override {
    const auto bits = static_cast<double>(frame_.bits);
    const auto code_bits = static_cast<double>(frame_.code_bits);
    const double nearest = bits / code_bits;
    return std::fma(nearest, code_bits, -bits) < 0 ? std::nextafter(nearest, 2.0) : nearest;
  }

  int get_input_size() override { return static_cast<int>(frames_.get() * frame_.code_bits); }
  int get_output_size() override { return static_cast<int>(frames_.get() * frame_.bits); }
  int get_input_item_size() override { return sizeof(float); }
  const char* get_input_conversion() override { return "none"; }
  float get_shift() override { return 0; }

  // The wrappers work the size out from what they received. Rounding down never reads beyond that.
  bool set_frame_size(unsigned bits) override {
    if (!frame_.fits(bits / frame_.bits)) return false;
    frames_.set(bits / frame_.bits);
    return true;
  }

  void generic_work(DecoderInput input, void* output) override {
    const std::size_t frames = frames_.get();
    std::vector<std::uint8_t> padded(frames * frame_.padded_bits);
    decoder_.decode(static_cast<const float*>(input), frames * frame_.words, padded.data());
    for (std::size_t i = 0; i < frames; ++i) {
      std::copy_n(padded.data() + i * frame_.padded_bits, frame_.bits,
                  static_cast<std::uint8_t*>(output) + i * frame_.bits);
    }
  }

 private:
  FecFrame frame_;
  Decoder decoder_;
  SizePerThread frames_{1};
};

}  // namespace

gr::fec::generic_decoder::sptr make_fec_decoder(const Code& code, std::int64_t frame_bits,
                                                const DecoderOptions& options) {
  return std::make_shared<GenericDecoder>(code, frame_bits, options);
}

}  // namespace rmfec::blocks
