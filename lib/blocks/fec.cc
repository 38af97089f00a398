// SPDX-License-Identifier: GPL-3.0-or-later
#include "rmfec/blocks/fec.h"

#include <boost/thread/thread.hpp>

#include <algorithm>
#include <atomic>
#include <climits>
#include <cmath>
#include <map>
#include <mutex>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

namespace rmfec::blocks {
namespace {

/// The input of generic_work() is `void*` up to GNU Radio 3.10.10, and `const void*` after it.
template <typename Coder, typename Input>
Input input_of(void (Coder::*)(Input, void*));
using EncoderInput = decltype(input_of(&gr::fec::generic_encoder::generic_work));
using DecoderInput = decltype(input_of(&gr::fec::generic_decoder::generic_work));

struct Frame {
  Frame(const Code& code, std::int64_t frame_bits) {
    constexpr std::size_t kMaxCodeBits = 1U << 24U;
    const std::size_t most = kMaxCodeBits / code.n() * code.k();
    if (frame_bits < 1 || static_cast<std::uint64_t>(frame_bits) > most) {
      throw std::invalid_argument("frame_bits must be from 1 to " + std::to_string(most) + " for " +
                                  code.spec() + ", not " + std::to_string(frame_bits));
    }
    bits = static_cast<std::size_t>(frame_bits);
    words = (bits + code.k() - 1) / code.k();
    padded_bits = words * code.k();
    code_bits = words * code.n();
  }

  /// The wrappers count in `int`.
  bool fits(std::size_t frames) const { return frames <= INT_MAX / code_bits; }

  std::size_t bits;
  std::size_t words;
  std::size_t padded_bits;
  std::size_t code_bits;
};

/// The size that set_frame_size() leaves for generic_work(). Each wrapper calls both from its own
/// thread, so a size for each thread lets wrappers share an object. A thread that has set none uses
/// that of the thread that made the object.
class SizePerThread {
 public:
  explicit SizePerThread(std::size_t size) { set(size); }

  void set(std::size_t size) {
    const std::lock_guard lock(mutex_);
    sizes_[std::this_thread::get_id()] = size;
  }

  std::size_t get() const {
    const std::lock_guard lock(mutex_);
    const auto own = sizes_.find(std::this_thread::get_id());
    return own != sizes_.end() ? own->second : sizes_.at(maker_);
  }

 private:
  std::thread::id maker_ = std::this_thread::get_id();
  mutable std::mutex mutex_;
  std::map<std::thread::id, std::size_t> sizes_;
};

class Encoder : public FecEncoder {
 public:
  Encoder(const Code& code, std::int64_t frame_bits)
      : FecEncoder("rmfec_encoder"), code_(code), frame_(code, frame_bits), bits_(frame_.bits) {}

  double true_rate() const override {
    return static_cast<double>(frame_.code_bits) / static_cast<double>(frame_.bits);
  }

  // fec::async_encoder alone asks before it sets a size, and then writes packed packets to a buffer
  // of rate() × MTU bits without a check. Padding at most doubles a packet of a frame or more, and
  // the constant covers an MTU below one frame.
  double rate() override { return size_was_set_ ? true_rate() : 2 * true_rate() + 64; }

  int get_input_size() override { return static_cast<int>(bits_.get()); }
  int get_output_size() override {
    return static_cast<int>(frames_for(bits_.get()) * frame_.code_bits);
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
    code_.encode(padded.data(), frames * frame_.words, static_cast<std::uint8_t*>(output));
  }

 private:
  std::size_t frames_for(std::size_t bits) const { return (bits + frame_.bits - 1) / frame_.bits; }

  Code code_;
  Frame frame_;
  SizePerThread bits_;
  std::atomic<bool> size_was_set_ = false;
};

class FecDecoder : public gr::fec::generic_decoder {
 public:
  FecDecoder(const Code& code, std::int64_t frame_bits, const DecoderOptions& options)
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
  Frame frame_;
  Decoder decoder_;
  SizePerThread frames_{1};
};

}  // namespace

std::shared_ptr<FecEncoder> make_fec_encoder(const Code& code, std::int64_t frame_bits) {
  return std::make_shared<Encoder>(code, frame_bits);
}

gr::fec::generic_decoder::sptr make_fec_decoder(const Code& code, std::int64_t frame_bits,
                                                const DecoderOptions& options) {
  return std::make_shared<FecDecoder>(code, frame_bits, options);
}

}  // namespace rmfec::blocks
