// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <atomic>
#include <vector>

#include "blocks/base/fec_frame.h"
#include "rmfec/blocks/fec.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

using EncoderInput = decltype(input_of(&gr::fec::generic_encoder::generic_work));

class GenericEncoder : public FecEncoder {
 public:
  GenericEncoder(const Code& code, std::int64_t frame_bits)
      : FecEncoder("rmfec_encoder"), code_(code), frame_(code, frame_bits), bits_(frame_.bits) {}

  double true_rate() const override {
    return static_cast<double>(frame_.code_bits) / static_cast<double>(frame_.bits);
  }

  // fec::async_encoder alone asks before it sets a size, and then writes packed packets to a buffer
  // of rate() × MTU bits without a check. Padding at most doubles a packet of a frame or more, and
  // the constant covers an MTU below one frame.
  double rate() override {
    if (size_was_set_) return true_rate();
    is_packed_ = true;
    return 2 * true_rate() + 64;
  }

  int get_input_size() override { return static_cast<int>(bits_.get()); }
  int get_output_size() override {
    // That wrapper would cut off the code bits that fill no byte.
    const std::size_t code_bits = frames_for(bits_.get()) * frame_.code_bits;
    return static_cast<int>(is_packed_ ? (code_bits + 7) / 8 * 8 : code_bits);
  }

  bool set_frame_size(unsigned bits) override {
    size_was_set_ = true;
    if (!frame_.fits(frames_for(bits))) return false;
    bits_.set(bits);
    return true;
  }

  void generic_work(EncoderInput input, void* output) override {
    const auto* bits = static_cast<const std::uint8_t*>(input);
    const std::size_t size = bits_.get();
    const std::size_t frames = frames_for(size);
    std::vector<std::uint8_t> padded(frames * frame_.padded_bits);
    for (std::size_t i = 0; i < frames; ++i) {
      std::copy_n(bits + i * frame_.bits, std::min(frame_.bits, size - i * frame_.bits),
                  padded.data() + i * frame_.padded_bits);
    }
    auto* words = static_cast<std::uint8_t*>(output);
    code_.encode(padded.data(), frames * frame_.words, words);
    std::fill(words + frames * frame_.code_bits, words + get_output_size(), 0);
  }

 private:
  std::size_t frames_for(std::size_t bits) const { return (bits + frame_.bits - 1) / frame_.bits; }

  Code code_;
  FecFrame frame_;
  SizePerThread bits_;
  std::atomic<bool> size_was_set_ = false;
  std::atomic<bool> is_packed_ = false;
};

}  // namespace

std::shared_ptr<FecEncoder> make_fec_encoder(const Code& code, std::int64_t frame_bits) {
  return std::make_shared<GenericEncoder>(code, frame_bits);
}

}  // namespace rmfec::blocks
