// SPDX-License-Identifier: GPL-3.0-or-later
#include "rmfec/blocks/frame_sync.h"

#include <chrono>
#include <cmath>
#include <deque>

#include "blocks/base/marker_block.h"
#include "rmfec/frame_sync.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

class FrameSync : public MarkerBlock<FrameSyncBlock> {
 public:
  FrameSync(const Code& code, const Modulation& modulation, const Framing& framing)
      : MarkerBlock("rmfec_frame_sync", sizeof(gr_complex), {1, sizeof(float)}, code,
                    framing.code_tag),
        modulation_(modulation),
        frame_key_(key_or_nil(framing.frame_tag)),
        length_key_(key_or_nil(framing.length_tag)),
        synchroniser_(code, modulation) {
    message_port_register_out(lock_port_);
    set_min_output_buffer(0, kSoftBufferItems);
  }

  bool locked() const override { return locked_; }
  double esn0_db() const override { return esn0_db_; }

 private:
  using Clock = std::chrono::steady_clock;

  void begin_stream(const Code& code) override {
    synchroniser_ = FrameSynchroniser(code, modulation_);
    word_bits_ = code.n();
    symbols_ = 0;
    waiting_tags_.clear();
    set_locked(false);
  }

  std::size_t take(const void* items, std::size_t count,
                   const std::vector<gr::tag_t>& tags) override {
    for (const gr::tag_t& tag : tags) {
      // These two would tell the decoder of other boundaries than ours.
      if (tag.key == frame_key_ || tag.key == length_key_) continue;
      waiting_tags_.emplace_back(tag).offset += symbols_;
    }
    synchroniser_.push(static_cast<const gr_complex*>(items), count, found_);
    symbols_ += count;
    give();
    if (symbols_ > 16 * synchroniser_.symbols_to_lock()) explain_silence();
    return count;
  }

  void end_stream() override {
    synchroniser_.finish(found_);
    give();
    if (symbols_ > 0) explain_silence();
  }

  void give() {
    for (const LockEvent& event : found_.events) report(event);
    esn0_db_ = synchroniser_.esn0_db();
    const gr::tag_t frame_tag = own_tag(frame_key_, pmt::PMT_T);
    for (std::size_t word = 0; word < found_.ends.size(); ++word) {
      if (!pmt::is_null(frame_key_)) tag_value(word * word_bits_, frame_tag);
      for (; has_tag_before(found_.ends[word]); waiting_tags_.pop_front()) {
        tag_value(word * word_bits_, waiting_tags_[0]);
      }
    }
    while (!locked_ && has_tag_before(synchroniser_.oldest_symbol())) waiting_tags_.pop_front();
    queue(found_.llr.data(), found_.llr.size(), found_.ends.size());
    found_.llr.clear();
    found_.ends.clear();
    found_.events.clear();
  }

  bool has_tag_before(std::uint64_t symbol) const {
    return !waiting_tags_.empty() && waiting_tags_[0].offset < symbol;
  }

  void report(const LockEvent& event) {
    set_locked(event.kind == LockEvent::Kind::found);
    if (event.kind == LockEvent::Kind::lost && may_log()) {
      d_logger->warn("lost lock after symbol {:d}", event.symbol);
    }
    if (event.kind != LockEvent::Kind::found) return;
    needs_hint_ = false;
    if (may_log()) {
      d_logger->info("locked from symbol {:d}: phase {:d} degrees{:s}, Es/N0 {:.1f} dB",
                     event.symbol, std::lround(event.phase * 180 / M_PI),
                     event.mirrored ? ", mirrored spectrum" : "", event.esn0_db);
    }
    drops_.add(event.skipped, "symbol", "the markers do not vouch for them");
  }

  void set_locked(bool locked) {
    if (locked_.exchange(locked) == locked) return;
    message_port_pub(lock_port_, pmt::cons(pmt::intern("locked"), pmt::from_bool(locked)));
  }

  /// Ten lines at once, and then one in 5 seconds.
  bool may_log() {
    constexpr std::chrono::seconds kInterval{5};
    const Clock::time_point now = Clock::now();
    if (log_due_ > now) return false;
    log_due_ = std::max(log_due_, now - 9 * kInterval) + kInterval;
    return true;
  }

  void explain_silence() {
    if (!std::exchange(needs_hint_, false)) return;
    d_logger->warn(
        "no markers in the first {:d} symbols. If there is a signal, it needs a Sync Marker "
        "Inserter with the same code and constellation, Differential Encoding set to No in the "
        "modulator, one sample a symbol, and a carrier loop that has locked",
        symbols_);
  }

  Modulation modulation_;
  pmt::pmt_t frame_key_;
  pmt::pmt_t length_key_;
  pmt::pmt_t lock_port_ = pmt::intern("lock");
  FrameSynchroniser synchroniser_;
  SynchronisedWords found_;
  std::size_t word_bits_ = 0;
  std::uint64_t symbols_ = 0;
  /// Their offsets count the synchroniser's symbols.
  std::deque<gr::tag_t> waiting_tags_;
  std::atomic<bool> locked_ = false;
  std::atomic<double> esn0_db_ = std::nan("");
  bool needs_hint_ = true;
  Clock::time_point log_due_ = Clock::time_point::min();
};

}  // namespace

std::shared_ptr<FrameSyncBlock> make_frame_sync(const Code& code, const Modulation& modulation,
                                                const Framing& framing) {
  return gnuradio::make_block_sptr<FrameSync>(code, modulation, framing);
}

}  // namespace rmfec::blocks
