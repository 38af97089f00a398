// SPDX-License-Identifier: GPL-3.0-or-later
#include <algorithm>
#include <deque>
#include <stdexcept>
#include <utility>

#include "blocks/base/pdu_block.h"
#include "blocks/base/stream_end.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

class BurstTxBlock final : public PduBlock {
 public:
  BurstTxBlock(BurstTransmitter transmitter, bool fill, std::string length_tag)
      : PduBlock("rmfec_burst_tx", 0, 1),
        transmitter_(std::move(transmitter)),
        fill_(fill),
        length_tag_(std::move(length_tag)) {}

  int general_work(int room, gr_vector_int& /*available*/, gr_vector_const_void_star& /*inputs*/,
                   gr_vector_void_star& outputs) override {
    auto* out = static_cast<gr_complex*>(outputs[0]);
    // After stop() and start() the stream is a new one, and a burst that was cut goes out again.
    // After lock() and unlock() it is the same, and the burst goes on.
    if (sent_ < burst_.size && stream_.lock() != this->detail()) open_burst(nitems_written(0));
    int given = 0;
    while (given < room && (sent_ < burst_.size || begin_burst(nitems_written(0) + given))) {
      if (sent_ % kPieceSamples == 0) {
        piece_ = burst_.samples(sent_, std::min(kPieceSamples, burst_.size - sent_));
      }
      const std::size_t within = sent_ % kPieceSamples;
      const int count = std::min<std::size_t>(room - given, piece_.size() - within);
      std::copy_n(&piece_[within], count, out + given);
      sent_ += count;
      given += count;
      if (sent_ < burst_.size) continue;
      count_packet();
      if (!fill_) tag(nitems_written(0) + given - 1, "tx_eob", pmt::PMT_T);
    }
    log_drops();
    // The scheduler only tells a source that its readers have gone once the buffer is full.
    if (given == 0 && readers_have_ended(*this, 0)) return WORK_DONE;
    if (!fill_) return given;
    std::fill(out + given, out + room, gr_complex());
    return room;
  }

 private:
  /// Messages cannot be held back at their source, so a queue for a slower radio needs an end.
  static constexpr std::size_t kMaxQueuedBytes = std::size_t{1} << 27;

  /// A burst is shaped in pieces, so its length does not show in memory.
  static constexpr std::size_t kPieceSamples = std::size_t{1} << 18;

  struct Waiting {
    pmt::pmt_t metadata;
    std::vector<std::uint8_t> payload;
    std::string mode;

    std::size_t footprint() const { return payload.size() + 256; }
  };

  void take(const pmt::pmt_t& metadata, const pmt::pmt_t& data) override {
    auto payload = payload_of(metadata, data, transmitter_.max_bytes());
    if (!payload) return;
    if (queued_bytes_ > kMaxQueuedBytes) return drop(metadata, "overflow");
    const pmt::pmt_t named = pmt::dict_ref(metadata, pmt::intern("mode"), pmt::intern(""));
    if (!pmt::is_symbol(named) || !has_mode(pmt::symbol_to_string(named))) {
      return drop(metadata, "mode");
    }
    queue_.push_back({metadata, std::move(*payload), pmt::symbol_to_string(named)});
    queued_bytes_ += queue_.back().footprint();
  }

  std::size_t backlog() const override { return queue_.size() + (sent_ < burst_.size ? 1 : 0); }

  bool has_mode(const std::string& mode) const {
    try {
      transmitter_.burst_samples(0, mode);
      return true;
    } catch (const std::invalid_argument&) {
      return false;
    }
  }

  void tag(std::uint64_t offset, const std::string& key, const pmt::pmt_t& value) {
    add_item_tag(0, offset, pmt::intern(key), value, alias_pmt());
  }

  void open_burst(std::uint64_t offset) {
    stream_ = this->detail();
    sent_ = 0;
    if (!fill_) tag(offset, "tx_sob", pmt::PMT_T);
    if (!length_tag_.empty()) tag(offset, length_tag_, pmt::from_long(burst_.size));
    for (const char* key : {"tx_time", "tx_freq", "tx_command"}) {
      const pmt::pmt_t value = pmt::dict_ref(metadata_, pmt::intern(key), pmt::PMT_NIL);
      if (!pmt::is_null(value)) tag(offset, key, value);
    }
  }

  bool begin_burst(std::uint64_t offset) {
    if (queue_.empty()) return false;
    const Waiting& next = queue_.front();
    burst_ = transmitter_.waveform(next.payload.data(), next.payload.size(), next.mode);
    metadata_ = next.metadata;
    open_burst(offset);
    queued_bytes_ -= next.footprint();
    queue_.pop_front();
    return true;
  }

  BurstTransmitter transmitter_;
  bool fill_;
  std::string length_tag_;
  std::deque<Waiting> queue_;
  std::size_t queued_bytes_ = 0;
  BurstWaveform burst_;
  std::vector<gr_complex> piece_;
  pmt::pmt_t metadata_;
  std::weak_ptr<gr::block_detail> stream_;
  std::size_t sent_ = 0;
};

}  // namespace

std::shared_ptr<PacketBlock> make_burst_tx(const Code& code, const BurstOptions& options, bool fill,
                                           const std::string& length_tag) {
  return gnuradio::make_block_sptr<BurstTxBlock>(BurstTransmitter(code, options), fill, length_tag);
}

std::shared_ptr<PacketBlock> make_burst_tx(const BurstOptions& options, bool fill,
                                           const std::string& length_tag) {
  return gnuradio::make_block_sptr<BurstTxBlock>(BurstTransmitter(options), fill, length_tag);
}

}  // namespace rmfec::blocks
