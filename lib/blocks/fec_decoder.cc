// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <atomic>
#include <boost/thread/thread.hpp>
#include <cmath>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "blocks/base/drop_log.h"
#include "blocks/base/fec_frame.h"
#include "rmfec/blocks/fec.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

using DecoderInput = decltype(input_of(&gr::fec::generic_decoder::generic_work));

/// The wrappers do not say which kind they are, but their constructors differ. The tagged one sets
/// its MTU as the frame size. The others ask for the history, and of these only the asynchronous
/// one sets sizes later.
class GenericDecoder : public gr::fec::generic_decoder {
 public:
  GenericDecoder(const Code& code, std::int64_t frame_bits, const DecoderOptions& options)
      : generic_decoder("rmfec_decoder"), frame_(code, frame_bits), decoder_(code, options) {
    decoder_.set_interrupt_check([] { boost::this_thread::interruption_point(); });
  }

  double rate() override {
    // The tagged wrapper refuses a packet whose length times this rate is above the MTU. With the
    // rate of a packet of that size, its padding fits too. The constructor needs the true rate.
    const std::optional<Mtu> mtu = this->mtu();
    if (mtu && mtu->setter != std::this_thread::get_id()) {
      const auto code_bits = static_cast<double>(mtu->frames * frame_.code_bits);
      return std::nextafter(static_cast<double>(mtu->bits) / code_bits, 0.0);
    }
    // The others round the product down, so it must never be below the true rate.
    const auto bits = static_cast<double>(frame_.bits);
    const auto code_bits = static_cast<double>(frame_.code_bits);
    const double nearest = bits / code_bits;
    return std::fma(nearest, code_bits, -bits) < 0 ? std::nextafter(nearest, 2.0) : nearest;
  }

  int get_history() override {
    const std::lock_guard lock(mutex_);
    is_tagged_ = false;
    mtu_.reset();
    return 0;
  }

  int get_input_size() override { return static_cast<int>(frames() * frame_.code_bits); }
  int get_output_size() override { return static_cast<int>(frames() * frame_.bits); }
  int get_input_item_size() override { return sizeof(float); }
  const char* get_input_conversion() override { return "none"; }
  float get_shift() override { return 0; }

  // The wrappers work the size out from what they received, and from rate().
  bool set_frame_size(unsigned bits) override {
    if (!frame_.fits(bits / frame_.bits + 1)) return false;
    std::size_t size = bits;
    const std::lock_guard lock(mutex_);
    if (mtu_ && mtu_->setter != std::this_thread::get_id()) {
      // Undoes the lower rate. The wrapper has rounded, so half a bit is in doubt.
      const auto scale = static_cast<double>(mtu_->frames) / static_cast<double>(mtu_->bits);
      const double whole = std::floor((bits + 0.5) * scale);
      const bool is_whole = whole >= (bits - 0.5) * scale;
      size = static_cast<std::size_t>((is_whole ? whole : bits * scale) *
                                      static_cast<double>(frame_.bits));
    } else if (is_tagged_ && bits > 0) {
      mtu_ = Mtu{bits, (bits + frame_.bits - 1) / frame_.bits, std::this_thread::get_id()};
      size -= bits % frame_.bits;
    }
    bits_.set(size);
    return true;
  }

  void generic_work(DecoderInput input, void* output) override {
    const auto* llr = static_cast<const float*>(input);
    auto* bits = static_cast<std::uint8_t*>(output);
    const std::size_t frames = this->frames();
    std::vector<std::uint8_t> padded(frames * frame_.padded_bits);
    decoder_.decode(llr, frames * frame_.words, padded.data());
    for (std::size_t i = 0; i < frames; ++i) {
      std::copy_n(padded.data() + i * frame_.padded_bits, frame_.bits, bits + i * frame_.bits);
    }
    if (const std::size_t rest = bits_.get() % frame_.bits; rest > 0) {
      end_packet(llr + frames * frame_.code_bits, rest, bits + frames * frame_.bits);
    }
    drops_.poll();
  }

 private:
  struct Mtu {
    std::size_t bits;
    std::size_t frames;
    std::thread::id setter;
  };

  std::optional<Mtu> mtu() const {
    const std::lock_guard lock(mutex_);
    return mtu_;
  }

  std::size_t frames() const { return bits_.get() / frame_.bits; }

  /// A packet ends with `rest` bits' worth of a frame. The tagged wrapper leaves them out. The
  /// asynchronous one passes them on whatever we do, so they are decoded from the values at hand.
  void end_packet(const float* llr, std::size_t rest, std::uint8_t* bits) {
    const std::size_t values = rest * frame_.code_bits / frame_.bits;
    if (!is_tagged_) std::fill_n(bits, rest, 0);
    if (values < 8 && frame_.code_bits % 8 != 0) return;  // The filling of a packed byte.
    drops_.add(1, "partial frame",
               "a packet is not a whole number of frames, so its end is missing or may be wrong");
    if (is_tagged_) return;
    std::vector<float> erased(frame_.code_bits);
    std::copy_n(llr, values, erased.begin());
    std::vector<std::uint8_t> padded(frame_.padded_bits);
    decoder_.decode(erased.data(), frame_.words, padded.data());
    std::copy_n(padded.begin(), rest, bits);
  }

  FecFrame frame_;
  Decoder decoder_;
  SizePerThread bits_{frame_.bits};
  std::atomic<bool> is_tagged_ = true;
  mutable std::mutex mutex_;
  std::optional<Mtu> mtu_;
  DropLog drops_{std::make_shared<gr::logger>("rmfec_fec_decoder")};
};

}  // namespace

gr::fec::generic_decoder::sptr make_fec_decoder(const Code& code, std::int64_t frame_bits,
                                                const DecoderOptions& options) {
  return std::make_shared<GenericDecoder>(code, frame_bits, options);
}

}  // namespace rmfec::blocks
