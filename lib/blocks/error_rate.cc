// SPDX-License-Identifier: GPL-3.0-or-later
#include "rmfec/blocks/error_rate.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <array>
#include <bitset>
#include <chrono>
#include <deque>
#include <mutex>

#include "blocks/base/code_follower.h"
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

/// The items of one input that wait for their partners.
struct Backlog {
  std::vector<std::uint8_t> items;
  std::size_t first = 0;
  /// The last item taken stays in the flowgraph's buffer: the scheduler ends a sink with an empty
  /// input without calling it again, and the final message would then be lost.
  int held = 0;

  std::size_t size() const { return items.size() - first; }
  const std::uint8_t* data() const { return items.data() + first; }
  void drop(std::size_t count) {
    first += count;
    if (first < size()) return;
    items.erase(items.begin(), items.begin() + static_cast<std::ptrdiff_t>(first));
    first = 0;
  }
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
  ErrorRate(std::size_t frame_bits, bool packed, double interval, const std::string& code_tag)
      : ErrorRateBlock("rmfec_error_rate", gr::io_signature::make(2, 2, 1),
                       gr::io_signature::make(0, 0, 0)),
        frame_bits_(frame_bits),
        packed_(packed),
        interval_(interval),
        follower_(code_tag, d_logger),
        packing_(packed, d_logger) {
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

  void set_frame_bits(std::int64_t frame_bits) override {
    follower_.request(checked_frame_bits(frame_bits));
  }

  bool start() override {
    backlogs_ = {};
    changes_.clear();
    compared_ = bits_seen_ = errors_seen_ = 0;
    streak_ = {};
    published_ = Clock::now();
    must_drain_ = inputs_share_a_source(*this);
    meet_link();
    return true;
  }

  void forecast(int /*outputs*/, gr_vector_int& required) override {
    const bool has_work = has_ended() || can_take(0) || can_take(1);
    for (unsigned i = 0; i < 2; ++i) {
      required[i] = has_work || backlogs_[i].size() > 0 ? 0 : backlogs_[i].held + 1;
    }
  }

  int general_work(int /*outputs*/, gr_vector_int& available, gr_vector_const_void_star& inputs,
                   gr_vector_void_star& /*none*/) override {
    if (has_ended()) {
      if (streak_.frames >= kFewestFrames && counts().frames < kStreakFrames) diagnose();
      publish();
      return WORK_DONE;
    }
    if (const auto bits = follower_.take_request()) resize_frames(*bits);
    for (unsigned i = 0; i < 2; ++i)
      take(i, static_cast<const std::uint8_t*>(inputs[i]), available[i]);
    compare_backlogs();
    if (Clock::now() - published_ >= interval_) publish();
    return 0;
  }

 private:
  /// More than the buffers and interleavers of any link hold.
  static constexpr std::size_t kMostLead = std::size_t{1} << 25U;
  static constexpr std::size_t kUsualLead = std::size_t{1} << 16U;
  static constexpr std::size_t kStreakFrames = 32;
  static constexpr std::size_t kFewestFrames = 10;

  void meet_link() {
    const LinkEnds ends = nearest_ends(*this, 1);
    const auto nearest = ends.empty() ? nullptr : ends[0];
    nearest_ = nearest;
    compares_words_ = nearest && nearest->role == LinkEnd::Role::encoder;
    const auto* decoder = compares_words_ ? nullptr : dynamic_cast<const gr::block*>(nearest.get());
    const LinkEnds encoders = decoder != nullptr ? encoders_before(*decoder, 0) : ends;
    follower_.start(encoders);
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

  bool has_ended() const {
    const auto is_spent = [this](unsigned i) {
      return backlogs_[i].size() == 0 && stream_has_ended(*this, i, backlogs_[i].held);
    };
    return is_spent(0) || is_spent(1);
  }

  /// If one source feeds both inputs, the one that leads must never block, or all would hang.
  bool has_room(unsigned input) const {
    return must_drain_ || backlogs_[input].size() < kUsualLead;
  }

  bool can_take(unsigned input) const {
    return has_room(input) && items_waiting(*this, input) > backlogs_[input].held;
  }

  void take(unsigned input, const std::uint8_t* items, int available) {
    Backlog& backlog = backlogs_[input];
    if (available <= backlog.held || !has_room(input)) return;
    const auto count = static_cast<std::size_t>(available - backlog.held);
    if (input == 1) {
      const std::uint64_t first = nitems_read(1) + static_cast<std::uint64_t>(backlog.held);
      get_tags_in_range(tags_, 1, first, first + count, follower_.key());
      std::stable_sort(tags_.begin(), tags_.end(), gr::tag_t::offset_compare);
      for (const gr::tag_t& tag : tags_) {
        if (const std::optional<Code> code = follower_.read(tag)) {
          changes_.emplace_back(compared_ + backlog.size() + (tag.offset - first),
                                compares_words_ ? code->n() : code->k());
        }
      }
    } else if (checks_values_) {
      packing_.check_values(items + backlog.held, count);
    }
    backlog.items.insert(backlog.items.end(), items + backlog.held, items + available);
    backlog.held = 1;
    consume(static_cast<int>(input), available - 1);
  }

  void compare_backlogs() {
    auto& [sent, decoded] = backlogs_;
    while (std::size_t items = std::min(sent.size(), decoded.size())) {
      for (; !changes_.empty() && changes_[0].first <= compared_; changes_.pop_front()) {
        resize_frames(changes_[0].second);
      }
      if (!changes_.empty()) items = std::min<std::size_t>(items, changes_[0].first - compared_);
      compare(sent.data(), decoded.data(), items);
      sent.drop(items);
      decoded.drop(items);
      compared_ += items;
    }
    for (Backlog& backlog : backlogs_) {
      if (backlog.size() <= kMostLead) continue;
      backlog.drop(backlog.size());
      warn(
          "one input runs ever further ahead of the other, so the counts mean nothing: the "
          "decoder likely has another k than the encoder, or Packed Bits differs between blocks");
    }
  }

  void resize_frames(std::size_t bits) {
    next_bits_ = bits;
    if (boundary_is_behind(bits_seen_, frame_bits_) && bits_seen_ < bits) frame_bits_ = bits;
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
      extend_streak(errors_seen_);
      bits_seen_ = errors_seen_ = 0;
      frame_bits_ = next_bits_;
    }
  }

  void extend_streak(std::size_t errors) {
    streak_.frames += 1;
    streak_.wrong += errors > 0 ? 1 : 0;
    streak_.alike += errors > 0 && errors == streak_.last_errors ? 1 : 0;
    streak_.bits += frame_bits_;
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
    if (streak_.wrong < streak_.frames || frame_bits_ < 4) return;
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
  std::size_t next_bits_ = frame_bits_;
  bool packed_;
  std::chrono::duration<double> interval_;
  pmt::pmt_t stats_port_ = pmt::intern("stats");
  Clock::time_point published_;
  CodeFollower<std::size_t> follower_;
  PackingCheck packing_;
  std::weak_ptr<const LinkEnd> nearest_;
  bool compares_words_ = false;
  bool checks_values_ = true;
  bool must_drain_ = false;
  bool has_worked_ = false;
  bool warned_ = false;
  std::array<Backlog, 2> backlogs_;
  std::vector<gr::tag_t> tags_;
  /// After how many items the frames get which size.
  std::deque<std::pair<std::uint64_t, std::size_t>> changes_;
  std::uint64_t compared_ = 0;
  std::size_t bits_seen_ = 0;  // of the frame in progress
  std::size_t errors_seen_ = 0;
  Streak streak_;
  mutable std::mutex mutex_;
  ErrorCounts counts_;
};

}  // namespace

std::shared_ptr<ErrorRateBlock> make_error_rate(std::int64_t frame_bits, bool packed,
                                                double interval, const std::string& code_tag) {
  if (!(interval >= 0)) refuse("interval must be 0 or more seconds");
  return gnuradio::make_block_sptr<ErrorRate>(checked_frame_bits(frame_bits), packed, interval,
                                              code_tag);
}

}  // namespace rmfec::blocks
