// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block_detail.h>

#include <algorithm>
#include <deque>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "blocks/base/leftovers.h"
#include "blocks/base/pdu_block.h"

namespace rmfec::blocks::detail {

/// A block whose output is tagged bursts, one after the other.
class BurstSender : public PduBlock {
 public:
  /// Goes back to the first sample that its slowest reader, which is the radio, has not read.
  bool check_topology(int /*inputs*/, int /*outputs*/) override {
    if (!this->detail()) return true;
    const std::uint64_t read =
        nitems_written(0) - take_back_output<gr_complex>(*this).back().size();
    for (; !written_.empty() && written_.back().end > read; written_.pop_back()) {
      unsent_.push_front(std::move(written_.back()));
    }
    written_.clear();
    for (Sending& burst : unsent_) {
      burst.sent -= std::min<std::uint64_t>(burst.sent, burst.end - std::min(burst.end, read));
      burst.end = 0;
    }
    piece_.clear();
    return true;
  }

 protected:
  struct Outgoing {
    pmt::pmt_t metadata;
    std::vector<std::uint8_t> payload;
    std::string mode;
  };

  /// `input_size` is as for PduBlock.
  BurstSender(const std::string& name, int input_size, BurstTransmitter transmitter, double sps,
              bool fill, std::string length_tag)
      : PduBlock(name, input_size, sizeof(gr_complex)),
        transmitter_(std::move(transmitter)),
        sps_(sps),
        fill_(fill),
        length_tag_(std::move(length_tag)) {}

  /// The packet to send now, if there is one.
  virtual std::optional<Outgoing> next_packet() = 0;

  const BurstTransmitter& transmitter() const { return transmitter_; }
  /// For the packets that are taken from now on. Its sps must be the same.
  void use(BurstTransmitter transmitter) { transmitter_ = std::move(transmitter); }
  bool fills() const { return fill_; }
  /// The bursts that have been taken and are not written in full.
  std::size_t unsent() const { return unsent_.size(); }

  /// Writes bursts until the room or the packets run out, and returns the number of samples.
  int send(gr_complex* out, int room) {
    // After stop() and start() the stream is a new one, and a burst that was cut goes out again.
    // After lock() and unlock() it is the same, and the burst goes on.
    if (stream_.lock() != this->detail() && !unsent_.empty()) {
      Sending& cut = unsent_.front();
      const bool is_whole = cut.is_counted && cut.wave.size - cut.sent <= kTailSymbols * sps_;
      cut.sent = 0;
      if (is_whole) unsent_.pop_front();
    }
    stream_ = this->detail();
    const std::uint64_t first = nitems_written(0);
    const std::uint64_t held = this->detail()->output(0)->bufsize();
    while (!written_.empty() && written_.front().end + held < first) written_.pop_front();
    int given = 0;
    while (given < room && (!unsent_.empty() || take_packet())) {
      Sending& burst = unsent_.front();
      if (burst.sent == 0) tag_start(burst, first + given);
      const std::size_t within = burst.sent % kPieceSamples;
      if (within == 0 || piece_.empty()) {
        const std::size_t start = burst.sent - within;
        piece_ = burst.wave.samples(start, std::min(kPieceSamples, burst.wave.size - start));
      }
      const int count = std::min<std::size_t>(room - given, piece_.size() - within);
      std::copy_n(&piece_[within], count, out + given);
      given += count;
      burst.sent += count;
      burst.end = first + given;
      if (burst.sent < burst.wave.size) continue;
      if (!std::exchange(burst.is_counted, true)) count_packet();
      if (!fill_) tag(burst.end - 1, "tx_eob", pmt::PMT_T);
      written_.push_back(std::move(burst));
      unsent_.pop_front();
    }
    log_drops();
    return given;
  }

  /// Adds the zeros between bursts, if there are to be any, and returns the number of samples.
  int filled(gr_complex* out, int given, int room) const {
    if (!fill_) return given;
    std::fill(out + given, out + room, gr_complex());
    return room;
  }

 private:
  /// A burst is shaped in pieces, so its length does not show in memory.
  static constexpr std::size_t kPieceSamples = std::size_t{1} << 18;

  /// The ramp down and the pulse's tail. A receiver does not need them.
  static constexpr double kTailSymbols = 10;

  struct Sending {
    BurstWaveform wave;
    pmt::pmt_t metadata;
    std::size_t sent = 0;
    /// The output's position after the samples that were sent.
    std::uint64_t end = 0;
    bool is_counted = false;
  };

  void tag(std::uint64_t offset, const std::string& key, const pmt::pmt_t& value) {
    add_item_tag(0, offset, pmt::intern(key), value, alias_pmt());
  }

  void tag_start(const Sending& burst, std::uint64_t offset) {
    if (!fill_) tag(offset, "tx_sob", pmt::PMT_T);
    if (!length_tag_.empty()) tag(offset, length_tag_, pmt::from_long(burst.wave.size));
    for (const char* key : {"tx_time", "tx_freq", "tx_command"}) {
      const pmt::pmt_t value = pmt::dict_ref(burst.metadata, pmt::intern(key), pmt::PMT_NIL);
      if (!pmt::is_null(value)) tag(offset, key, value);
    }
  }

  bool take_packet() {
    const std::optional<Outgoing> next = next_packet();
    if (!next) return false;
    const std::vector<std::uint8_t>& bytes = next->payload;
    unsent_.push_back(
        {transmitter_.waveform(bytes.data(), bytes.size(), next->mode), next->metadata});
    return true;
  }

  BurstTransmitter transmitter_;
  double sps_;
  bool fill_;
  std::string length_tag_;
  std::deque<Sending> unsent_;
  /// The bursts that may still lie in the output's buffer.
  std::deque<Sending> written_;
  std::vector<gr_complex> piece_;
  std::weak_ptr<gr::block_detail> stream_;
};

}  // namespace rmfec::blocks::detail
