// SPDX-License-Identifier: GPL-3.0-or-later
#include "rmfec/blocks/error_rate.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <bitset>
#include <chrono>
#include <mutex>

#include "blocks/base/stream_end.h"
#include "core/support.h"

namespace rmfec::blocks {
namespace {

using namespace detail;
using rmfec::detail::refuse;
using Clock = std::chrono::steady_clock;

class ErrorRate : public ErrorRateBlock {
 public:
  ErrorRate(std::size_t frame_bits, bool packed, double interval)
      : ErrorRateBlock("rmfec_error_rate", gr::io_signature::make(2, 2, 1),
                       gr::io_signature::make(0, 0, 0)),
        frame_bits_(frame_bits),
        packed_(packed),
        interval_(interval) {
    message_port_register_out(stats_port_);
    message_port_register_in(pmt::intern("reset"));
    set_msg_handler(pmt::intern("reset"), [this](const pmt::pmt_t& /*message*/) { reset(); });
  }

  ErrorCounts counts() const override {
    const std::lock_guard lock(mutex_);
    return counts_;
  }

  void reset() override {
    const std::lock_guard lock(mutex_);
    counts_ = {};
  }

  bool start() override {
    held_ = 0;
    bits_seen_ = errors_seen_ = 0;
    published_ = Clock::now();
    return true;
  }

  void forecast(int /*outputs*/, gr_vector_int& required) override {
    std::fill(required.begin(), required.end(), has_ended() ? 0 : held_ + 1);
  }

  int general_work(int /*outputs*/, gr_vector_int& available, gr_vector_const_void_star& inputs,
                   gr_vector_void_star& /*none*/) override {
    if (has_ended()) {
      publish();
      return WORK_DONE;
    }
    const int items = std::min(available[0], available[1]);
    if (items <= held_) return 0;
    compare(static_cast<const std::uint8_t*>(inputs[0]) + held_,
            static_cast<const std::uint8_t*>(inputs[1]) + held_,
            static_cast<std::size_t>(items - held_));
    held_ = 1;
    consume_each(items - held_);
    if (Clock::now() - published_ >= interval_) publish();
    return 0;
  }

 private:
  bool has_ended() const {
    return stream_has_ended(*this, 0, held_) || stream_has_ended(*this, 1, held_);
  }

  void compare(const std::uint8_t* sent, const std::uint8_t* decoded, std::size_t items) {
    const std::lock_guard lock(mutex_);
    const std::size_t total = packed_ ? 8 * items : items;
    for (std::size_t first = 0; first < total;) {
      const std::size_t end = std::min(total, first + frame_bits_ - bits_seen_);
      errors_seen_ += packed_ ? packed_errors(sent, decoded, first, end)
                              : unpacked_errors(sent, decoded, first, end);
      bits_seen_ += end - first;
      first = end;
      if (bits_seen_ < frame_bits_) break;
      counts_.bits += frame_bits_;
      counts_.bit_errors += errors_seen_;
      counts_.frames += 1;
      counts_.frame_errors += errors_seen_ > 0 ? 1 : 0;
      bits_seen_ = errors_seen_ = 0;
    }
  }

  static std::size_t unpacked_errors(const std::uint8_t* sent, const std::uint8_t* decoded,
                                     std::size_t first, std::size_t end) {
    unsigned errors = 0;
    for (std::size_t i = first; i < end; ++i) errors += (sent[i] != 0) != (decoded[i] != 0) ? 1 : 0;
    return errors;
  }

  /// `first` and `end` count bits.
  static std::size_t packed_errors(const std::uint8_t* sent, const std::uint8_t* decoded,
                                   std::size_t first, std::size_t end) {
    std::size_t errors = 0;
    for (std::size_t i = first / 8; 8 * i < end; ++i) {
      unsigned wrong = sent[i] ^ decoded[i];
      if (wrong == 0) continue;
      if (8 * i < first) wrong &= 0xFFU >> (first % 8);
      if (8 * i + 8 > end) wrong &= 0xFF00U >> (end % 8);
      errors += std::bitset<8>(wrong).count();
    }
    return errors;
  }

  void publish() {
    const ErrorCounts now = counts();
    pmt::pmt_t stats = pmt::make_dict();
    const auto add = [&stats](const char* key, const pmt::pmt_t& value) {
      stats = pmt::dict_add(stats, pmt::intern(key), value);
    };
    add("frames", pmt::from_uint64(now.frames));
    add("frame_errors", pmt::from_uint64(now.frame_errors));
    add("fer", pmt::from_double(now.fer()));
    add("bits", pmt::from_uint64(now.bits));
    add("bit_errors", pmt::from_uint64(now.bit_errors));
    add("ber", pmt::from_double(now.ber()));
    message_port_pub(stats_port_, stats);
    published_ = Clock::now();
  }

  std::size_t frame_bits_;
  bool packed_;
  std::chrono::duration<double> interval_;
  pmt::pmt_t stats_port_ = pmt::intern("stats");
  Clock::time_point published_;
  /// The last item compared stays in each buffer: the scheduler ends a sink with an empty input
  /// without calling it again, and the final message would then be lost.
  int held_ = 0;
  std::size_t bits_seen_ = 0;  // of the frame in progress
  std::size_t errors_seen_ = 0;
  mutable std::mutex mutex_;
  ErrorCounts counts_;
};

}  // namespace

std::shared_ptr<ErrorRateBlock> make_error_rate(std::int64_t frame_bits, bool packed,
                                                double interval) {
  if (frame_bits < 1) refuse("frame_bits must be 1 or more, not ", frame_bits);
  if (!(interval >= 0)) refuse("interval must be 0 or more seconds");
  return gnuradio::make_block_sptr<ErrorRate>(static_cast<std::size_t>(frame_bits), packed,
                                              interval);
}

}  // namespace rmfec::blocks
