// SPDX-License-Identifier: GPL-3.0-or-later
#include "rmfec/blocks/error_rate.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <mutex>
#include <optional>

#include "blocks/base/code_follower.h"
#include "blocks/base/comparison.h"
#include "blocks/base/packing_check.h"
#include "blocks/base/stream_end.h"
#include "core/support.h"

namespace rmfec::blocks {
namespace {

using namespace detail;
using rmfec::detail::refuse;
using Clock = std::chrono::steady_clock;

std::size_t checked_frame_bits(std::int64_t frame_bits) {
  if (frame_bits < 1) refuse("frame_bits must be 1 or more, not ", frame_bits);
  return static_cast<std::size_t>(frame_bits);
}

/// How one input is read.
struct Input {
  pmt::pmt_t frame_key;
  pmt::pmt_t length_key;
  /// The last item taken stays in the flowgraph's buffer: the scheduler ends a sink with an empty
  /// input without calling it again, and the final message would then be lost.
  int held = 0;
};

/// The last few frames, in which a mistake shows as a pattern.
struct Streak {
  std::size_t frames = 0;
  std::size_t wrong = 0;
  /// Wrong frames with just as many errors as the one before.
  std::size_t alike = 0;
  std::size_t bits = 0;
  std::size_t bit_errors = 0;
  std::size_t last_errors = 0;
};

class ErrorRate : public ErrorRateBlock {
 public:
  ErrorRate(std::size_t frame_bits, const Framing& framing, double interval)
      : ErrorRateBlock("rmfec_error_rate", gr::io_signature::make(2, 2, 1),
                       gr::io_signature::make(0, 0, 0)),
        framing_(framing),
        interval_(interval),
        follower_(framing.code_tag, d_logger),
        packing_(framing.packed, d_logger),
        drops_(d_logger),
        comparison_(std::make_unique<Comparison>(Comparison::Link{frame_bits, {}, {}},
                                                 ErrorCounts{}, drops_)) {
    message_port_register_out(stats_port_);
    message_port_register_in(pmt::intern("reset"));
    set_msg_handler(pmt::intern("reset"), [this](const pmt::pmt_t& /*message*/) { reset(); });
  }

  ErrorCounts counts() const override {
    const std::lock_guard lock(mutex_);
    return comparison_->counts();
  }

  void reset() override {
    const std::lock_guard lock(mutex_);
    comparison_->reset();
  }

  void set_frame_bits(std::int64_t frame_bits) override {
    follower_.request(checked_frame_bits(frame_bits));
  }

  bool start() override {
    streak_ = {};
    published_ = Clock::now();
    must_drain_ = inputs_share_a_source(*this);
    meet_link();
    awaited_ = 1;
    word_start_ = packet_end_ = 0;
    const auto on_frame = [this](std::size_t bits, std::size_t errors) {
      extend_streak(bits, errors);
    };
    const std::lock_guard lock(mutex_);
    comparison_ = std::make_unique<Comparison>(
        Comparison::Link{comparison_->frame_bits(), word_bits_, on_frame}, comparison_->counts(),
        drops_);
    return true;
  }

  bool stop() override {
    drops_.flush();
    return true;
  }

  void forecast(int /*outputs*/, gr_vector_int& required) override {
    required[0] = required[1] = 0;
    if (!has_ended(awaited_) && !can_take(0) && !can_take(1)) {
      required[awaited_] = inputs_[awaited_].held + 1;
    }
  }

  int general_work(int /*outputs*/, gr_vector_int& available, gr_vector_const_void_star& inputs,
                   gr_vector_void_star& /*none*/) override {
    for (unsigned i = 0; i < 2; ++i) {
      take(i, static_cast<const std::uint8_t*>(inputs[i]), available[i]);
      bits(i).ended = has_ended(i);
    }
    const Comparison::Need need = compare();
    drops_.poll();
    if (need == Comparison::Need::nothing) {
      if (streak_.frames >= kFewestFrames && counts().frames < kStreakFrames) diagnose();
      publish();
      return WORK_DONE;
    }
    awaited_ = need == Comparison::Need::sent ? 0 : 1;
    if (Clock::now() - published_ >= interval_) publish();
    return 0;
  }

 private:
  using Position = TaggedBits::Position;

  /// More items than the buffers and interleavers of any link hold.
  static constexpr std::size_t kMostLead = std::size_t{1} << 25U;
  static constexpr std::size_t kUsualLead = std::size_t{1} << 16U;
  static constexpr std::size_t kStreakFrames = 32;
  static constexpr std::size_t kFewestFrames = 10;

  TaggedBits& bits(unsigned input) const {
    return input == 0 ? comparison_->sent : comparison_->decoded;
  }
  std::size_t bits_per_item() const { return framing_.packed ? 8 : 1; }

  /// A key that was left alone is that of the encoder or decoder which frames these bits.
  Input input_like(const LinkEnd* end) const {
    const Framing usual;
    const auto key = [&](std::string Framing::*tag) {
      return key_or_nil(end != nullptr && framing_.*tag == usual.*tag ? end->framing.*tag
                                                                      : framing_.*tag);
    };
    return {key(&Framing::frame_tag), key(&Framing::length_tag)};
  }

  void meet_link() {
    const LinkEnds ends = nearest_ends(*this, 1);
    const auto nearest = ends.empty() ? nullptr : ends[0];
    nearest_ = nearest;
    compares_words_ = nearest && nearest->role == LinkEnd::Role::encoder;
    const auto* decoder = compares_words_ ? nullptr : dynamic_cast<const gr::block*>(nearest.get());
    const LinkEnds encoders = decoder != nullptr ? encoders_before(*decoder, 0) : ends;
    follower_.start(encoders);
    const LinkEnd* sender = encoders.empty() ? nearest.get() : encoders[0].get();
    inputs_ = {input_like(sender), input_like(nearest.get())};
    word_bits_.reset();
    if (decoder != nullptr) word_bits_ = nearest->latest_code().k();
    packing_.check_writer(*this, 0);
    packing_.check_writer(*this, 1);
    for (const auto& encoder : encoders) {
      const auto& block = dynamic_cast<const gr::block&>(*encoder);
      if (block.detail()->input(0)->buffer() == detail()->input(0)->buffer()) {
        packing_.compare_with(*encoder);
      }
    }
    checks_values_ = encoders.empty();  // An encoder says so itself.
  }

  bool has_ended(unsigned input) const {
    return stream_has_ended(*this, input, inputs_[input].held);
  }

  /// If one source feeds both inputs, the one that leads must never block, or all would hang.
  bool has_room(unsigned input) const {
    return must_drain_ || input == awaited_ || bits(input).waiting() < kUsualLead;
  }

  bool can_take(unsigned input) const {
    return has_room(input) && items_waiting(*this, input) > inputs_[input].held;
  }

  void take(unsigned input, const std::uint8_t* items, int available) {
    int& held = inputs_[input].held;
    if (available <= held || !has_room(input)) return;
    const auto count = static_cast<std::size_t>(available - held);
    const std::uint64_t first = nitems_read(input) + static_cast<std::uint64_t>(held);
    get_tags_in_range(tags_, input, first, first + count);
    std::stable_sort(tags_.begin(), tags_.end(), gr::tag_t::offset_compare);
    for (const gr::tag_t& tag : tags_) {
      follow(input, tag, bits(input).end() + (tag.offset - first) * bits_per_item());
    }
    if (input == 0 && checks_values_) packing_.check_values(items + held, count);
    bits(input).append(items + held, count, framing_.packed);
    held = 1;
    consume(static_cast<int>(input), available - 1);
  }

  void follow(unsigned input, const gr::tag_t& tag, Position position) {
    const bool is_decoded = input == 1;
    if (const std::size_t items = packet_items(tag, inputs_[input].length_key); items > 0) {
      bits(input).start_packet(position, items * bits_per_item());
      if (is_decoded) word_start_ = position;
      if (is_decoded) packet_end_ = position + items * bits_per_item();
    } else if (tag.key == inputs_[input].frame_key && is_decoded) {
      const bool is_vague = word_bits_ && *word_bits_ < bits_per_item();
      bits(1).mark(word_in_item(position), is_vague ? TaggedBits::kNearFrame : TaggedBits::kFrame);
    } else if (tag.key == inputs_[input].frame_key) {
      // The encoder ignores it within a packet.
      if (!bits(0).is_in_packet(position)) bits(0).mark(position, TaggedBits::kFrame);
    } else if (is_decoded && tag.key == follower_.key()) {
      const std::optional<Code> code = follower_.read(tag);
      if (!code) return;
      comparison_->change_code(position, compares_words_ ? code->n() : code->k());
      if (word_bits_) word_bits_ = code->k();
      word_start_ = position;
    }
  }

  /// A decoder packs its words without a gap, and tags the byte in which one begins.
  Position word_in_item(Position position) const {
    if (!word_bits_) return position;
    const Position start = std::max(word_start_, position >= packet_end_ ? packet_end_ : 0);
    const std::size_t ahead = (*word_bits_ - (position - start) % *word_bits_) % *word_bits_;
    return ahead < bits_per_item() ? position + ahead : position;
  }

  Comparison::Need compare() {
    const std::lock_guard lock(mutex_);
    if (const auto size = follower_.take_request()) comparison_->resize_frames(*size);
    // What comes from one source is sent before it is decoded.
    const Comparison::Need need = comparison_->advance(must_drain_ && !can_take(0));
    for (unsigned i = 0; i < 2; ++i) {
      if (bits(i).waiting() <= kMostLead * bits_per_item()) continue;
      warn(
          "one input runs ever further ahead of the other, so the counts mean nothing: the "
          "decoder likely has another k than the encoder, or Packed Bits differs between blocks");
      comparison_->discard(bits(i));
    }
    return need;
  }

  void extend_streak(std::size_t bits, std::size_t errors) {
    streak_.frames += 1;
    streak_.wrong += errors > 0 ? 1 : 0;
    streak_.alike += errors > 0 && errors == streak_.last_errors ? 1 : 0;
    streak_.bits += bits;
    streak_.bit_errors += errors;
    streak_.last_errors = errors;
    if (streak_.frames < kStreakFrames) return;
    diagnose();
    streak_ = {};
  }

  /// Pure noise gives 28 of 32 frames of 4 bits the same count of errors about once in 10^9 times.
  void diagnose() {
    // The decoder's verdict may be older than a fall of the SNR.
    has_worked_ |= 2 * streak_.wrong < streak_.frames;
    if (streak_.wrong < streak_.frames || streak_.bits < 4 * streak_.frames) return;
    const auto nearest = nearest_.lock();
    if (8 * (streak_.alike + 1) > 7 * streak_.frames || 8 * streak_.bit_errors > 7 * streak_.bits) {
      warn(
          "the same bits seem to be wrong in every frame: the soft values likely have the "
          "opposite sign. A positive value must mean 1");
    } else if (nearest && nearest->verdict == LinkEnd::Verdict::fits && !has_worked_) {
      warn(
          "the decoder finds good codewords, yet every frame is wrong: the sender likely uses "
          "another form of the code, or the two inputs are out of step");
    }
  }

  /// One mistake gets one warning, from the first block that sees it.
  void warn(const char* text) {
    const auto nearest = nearest_.lock();
    if (packing_.warned() || (nearest && nearest->verdict == LinkEnd::Verdict::warned)) return;
    if (!std::exchange(warned_, true)) d_logger->warn("{:s}", text);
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

  Framing framing_;
  std::chrono::duration<double> interval_;
  pmt::pmt_t stats_port_ = pmt::intern("stats");
  Clock::time_point published_;
  CodeFollower<std::size_t> follower_;
  PackingCheck packing_;
  DropLog drops_;
  std::weak_ptr<const LinkEnd> nearest_;
  bool compares_words_ = false;
  bool checks_values_ = true;
  bool must_drain_ = false;
  bool has_worked_ = false;
  bool warned_ = false;
  std::array<Input, 2> inputs_;
  unsigned awaited_ = 1;
  std::vector<gr::tag_t> tags_;
  // The words of the decoder that feeds input 1, if one does: their size, the start of one, and the
  // end of the last packet.
  std::optional<std::size_t> word_bits_;
  Position word_start_ = 0;
  Position packet_end_ = 0;
  Streak streak_;
  /// Guards the comparison's counts.
  mutable std::mutex mutex_;
  std::unique_ptr<Comparison> comparison_;
};

}  // namespace

std::shared_ptr<ErrorRateBlock> make_error_rate(std::int64_t frame_bits, bool packed,
                                                double interval, const std::string& code_tag,
                                                const std::string& frame_tag,
                                                const std::string& length_tag) {
  if (!(interval >= 0)) refuse("interval must be 0 or more seconds");
  return gnuradio::make_block_sptr<ErrorRate>(
      checked_frame_bits(frame_bits), Framing{packed, frame_tag, length_tag, code_tag}, interval);
}

}  // namespace rmfec::blocks
