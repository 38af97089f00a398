// SPDX-License-Identifier: GPL-3.0-or-later
#include "rmfec/blocks/packets.h"

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <atomic>
#include <boost/thread/thread.hpp>
#include <chrono>
#include <deque>
#include <optional>

#include "blocks/stream_end.h"

namespace rmfec::blocks {
namespace {

gr::io_signature::sptr samples(int streams) {
  return gr::io_signature::make(streams, streams, streams == 0 ? 0 : sizeof(gr_complex));
}

pmt::pmt_t with(const pmt::pmt_t& metadata, const char* key, const pmt::pmt_t& value) {
  return pmt::dict_add(metadata, pmt::intern(key), value);
}

/// pmt::is_dict() looks only at the first link, and the dictionary functions throw on the rest.
bool is_metadata(pmt::pmt_t list) {
  if (!pmt::is_dict(list)) return false;
  while (pmt::is_pair(list) && pmt::is_pair(pmt::car(list))) list = pmt::cdr(list);
  return pmt::is_null(list);
}

/// The ports and counters that the four blocks share.
class PduBlock : public PacketBlock {
 public:
  std::uint64_t packets() const override { return packets_; }
  std::uint64_t dropped() const override { return dropped_; }

 protected:
  PduBlock(const std::string& name, int inputs, int outputs)
      : PacketBlock(name, samples(inputs), samples(outputs)) {
    if (outputs == 0) message_port_register_out(out_port_);
    message_port_register_out(dropped_port_);
    if (inputs != 0) return;
    message_port_register_in(in_port_);
    set_msg_handler(in_port_, [this](const pmt::pmt_t& message) {
      if (pmt::is_pair(message) && is_metadata(pmt::car(message)) &&
          pmt::is_uniform_vector(pmt::cdr(message))) {
        take(pmt::car(message), pmt::cdr(message));
      } else {
        drop(pmt::make_dict(), "not_pdu");
      }
    });
  }

  virtual void take(const pmt::pmt_t& /*metadata*/, const pmt::pmt_t& /*data*/) {}

  /// The bytes of a PDU, or nothing once it has been dropped.
  std::optional<std::vector<std::uint8_t>> payload_of(const pmt::pmt_t& metadata,
                                                      const pmt::pmt_t& data, std::size_t limit) {
    if (!pmt::is_u8vector(data)) {
      drop(metadata, "type");
    } else if (pmt::length(data) == 0 || pmt::length(data) > limit) {
      drop(metadata, rmfec::name(Fault::size));
    } else {
      return pmt::u8vector_elements(data);
    }
    return {};
  }

  void count_packet() { ++packets_; }

  void give(const pmt::pmt_t& metadata, const std::vector<std::uint8_t>& bytes) {
    count_packet();
    message_port_pub(out_port_, pmt::cons(metadata, pmt::init_u8vector(bytes.size(), bytes)));
  }

  void give(const pmt::pmt_t& metadata, const Packet& packet) {
    if (packet.fault != Fault::none) return drop(metadata, rmfec::name(packet.fault));
    give(with(metadata, "corrected", pmt::from_long(packet.corrected)), packet.payload);
  }

  void drop(const pmt::pmt_t& metadata, const char* reason) {
    ++dropped_;
    message_port_pub(dropped_port_, pmt::cons(with(metadata, "reason", pmt::intern(reason)),
                                              pmt::make_u8vector(0, 0)));
  }

  /// Lets the flowgraph's stop() end a slow decoding. A quick one is left to finish, because lock()
  /// and unlock() interrupt a block in the same way and should lose no packet.
  std::function<void()> stop_check() {
    return [this] {
      if (std::chrono::steady_clock::now() > patience_end_)
        boost::this_thread::interruption_point();
    };
  }
  void begin_decoding() {
    patience_end_ = std::chrono::steady_clock::now() + std::chrono::milliseconds(500);
  }

 private:
  const pmt::pmt_t in_port_ = pmt::intern("in");
  const pmt::pmt_t out_port_ = pmt::intern("out");
  const pmt::pmt_t dropped_port_ = pmt::intern("dropped");
  std::atomic<std::uint64_t> packets_ = 0;
  std::atomic<std::uint64_t> dropped_ = 0;
  std::chrono::steady_clock::time_point patience_end_;
};

class PacketEncoderBlock final : public PduBlock {
 public:
  PacketEncoderBlock(const Code& code, std::int64_t max_bytes)
      : PduBlock("rmfec_packet_encoder", 0, 0), encoder_(code, max_bytes) {}

 private:
  void take(const pmt::pmt_t& metadata, const pmt::pmt_t& data) override {
    if (const auto payload = payload_of(metadata, data, encoder_.max_bytes())) {
      give(metadata, encoder_.encode(payload->data(), payload->size()));
    }
  }

  PacketEncoder encoder_;
};

class PacketDecoderBlock final : public PduBlock {
 public:
  PacketDecoderBlock(const Code& code, const DecoderOptions& options, std::int64_t max_bytes)
      : PduBlock("rmfec_packet_decoder", 0, 0), decoder_(code, options, max_bytes) {
    decoder_.set_interrupt_check(stop_check());
  }

 private:
  void take(const pmt::pmt_t& metadata, const pmt::pmt_t& data) override {
    begin_decoding();
    std::size_t count = 0;
    if (pmt::is_f32vector(data)) {
      const float* llr = pmt::f32vector_elements(data, count);
      give(metadata, decoder_.decode(llr, count));
    } else if (pmt::is_f64vector(data)) {
      const double* wide = pmt::f64vector_elements(data, count);
      give(metadata, decoder_.decode(std::vector<float>(wide, wide + count).data(), count));
    } else {
      drop(metadata, "type");
    }
  }

  PacketDecoder decoder_;
};

class BurstTxBlock final : public PduBlock {
 public:
  BurstTxBlock(const Code& code, const BurstOptions& options, bool fill, std::string length_tag)
      : PduBlock("rmfec_burst_tx", 0, 1),
        transmitter_(code, options),
        fill_(fill),
        length_tag_(std::move(length_tag)) {}

  int general_work(int room, gr_vector_int& /*available*/, gr_vector_const_void_star& /*inputs*/,
                   gr_vector_void_star& outputs) override {
    auto* out = static_cast<gr_complex*>(outputs[0]);
    int given = 0;
    while (given < room && (sent_ < burst_.size() || begin_burst(nitems_written(0) + given))) {
      const int count = std::min<std::size_t>(room - given, burst_.size() - sent_);
      std::copy_n(&burst_[sent_], count, out + given);
      sent_ += count;
      given += count;
      if (sent_ == burst_.size() && !fill_)
        tag(nitems_written(0) + given - 1, "tx_eob", pmt::PMT_T);
    }
    // The scheduler only tells a source that its readers have gone once the buffer is full.
    if (given == 0 && readers_have_ended()) return WORK_DONE;
    if (!fill_) return given;
    std::fill(out + given, out + room, gr_complex());
    return room;
  }

 private:
  /// Messages cannot be held back at their source, so a queue for a slower radio needs an end.
  static constexpr std::size_t kMaxQueuedBytes = std::size_t{1} << 27;

  struct Waiting {
    pmt::pmt_t metadata;
    std::vector<std::uint8_t> payload;

    std::size_t footprint() const { return payload.size() + 256; }
  };

  void take(const pmt::pmt_t& metadata, const pmt::pmt_t& data) override {
    auto payload = payload_of(metadata, data, transmitter_.max_bytes());
    if (!payload) return;
    if (queued_bytes_ > kMaxQueuedBytes) return drop(metadata, "overflow");
    queue_.push_back({metadata, std::move(*payload)});
    queued_bytes_ += queue_.back().footprint();
  }

  bool readers_have_ended() const {
    const gr::buffer_sptr buffer = detail()->output(0);
    const gr::thread::scoped_lock lock(*buffer->mutex());
    return buffer->done();
  }

  void tag(std::uint64_t offset, const std::string& key, const pmt::pmt_t& value) {
    add_item_tag(0, offset, pmt::intern(key), value, alias_pmt());
  }

  bool begin_burst(std::uint64_t offset) {
    if (queue_.empty()) return false;
    const Waiting& next = queue_.front();
    burst_ = transmitter_.modulate(next.payload.data(), next.payload.size());
    sent_ = 0;
    if (!fill_) tag(offset, "tx_sob", pmt::PMT_T);
    if (!length_tag_.empty()) tag(offset, length_tag_, pmt::from_long(burst_.size()));
    for (const char* key : {"tx_time", "tx_freq", "tx_command"}) {
      const pmt::pmt_t value = pmt::dict_ref(next.metadata, pmt::intern(key), pmt::PMT_NIL);
      if (!pmt::is_null(value)) tag(offset, key, value);
    }
    queued_bytes_ -= next.footprint();
    queue_.pop_front();
    count_packet();
    return true;
  }

  BurstTransmitter transmitter_;
  bool fill_;
  std::string length_tag_;
  std::deque<Waiting> queue_;
  std::size_t queued_bytes_ = 0;
  std::vector<gr_complex> burst_;
  std::size_t sent_ = 0;
};

/// It leaves one sample unread until the stream ends, so that it is called once more at that point.
/// No burst waits for that sample, since a burst is complete before its last one.
class BurstRxBlock final : public PduBlock {
 public:
  BurstRxBlock(const Code& code, const BurstOptions& options, const DecoderOptions& decoder_options)
      : PduBlock("rmfec_burst_rx", 1, 0), receiver_(code, options, decoder_options) {
    receiver_.set_interrupt_check(stop_check());
  }

  void forecast(int /*wanted*/, gr_vector_int& required) override {
    required[0] = stream_has_ended(*this, 0, 1) ? 1 : 2;
  }

  int general_work(int /*room*/, gr_vector_int& available, gr_vector_const_void_star& inputs,
                   gr_vector_void_star& /*outputs*/) override {
    const bool ended = stream_has_ended(*this, 0, available[0]);
    const int count = ended ? available[0] : available[0] - 1;
    const double stream_start = static_cast<double>(nitems_read(0)) - pushed_;
    begin_decoding();
    try {
      publish(receiver_.push(static_cast<const gr_complex*>(inputs[0]), count), stream_start);
      if (ended) publish(receiver_.finish(), stream_start);
    } catch (const boost::thread_interrupted&) {
      receiver_.reset();
      pushed_ = 0;
      throw;
    }
    pushed_ = ended ? 0 : pushed_ + count;
    consume_each(count);
    return 0;
  }

 private:
  void publish(const std::vector<Burst>& bursts, double stream_start) {
    for (const auto& [packet, found] : bursts) {
      pmt::pmt_t metadata = pmt::make_dict();
      for (const auto& [key, value] : {std::pair{"start", stream_start + found.start},
                                       {"frequency_offset", found.frequency_offset},
                                       {"phase", found.phase},
                                       {"gain", found.gain},
                                       {"esn0_db", found.esn0_db},
                                       {"clock_ppm", found.clock_ppm}}) {
        metadata = with(metadata, key, pmt::from_double(value));
      }
      give(metadata, packet);
    }
  }

  BurstReceiver receiver_;
  std::uint64_t pushed_ = 0;
};

}  // namespace

std::shared_ptr<PacketBlock> make_packet_encoder(const Code& code, std::int64_t max_bytes) {
  return gnuradio::make_block_sptr<PacketEncoderBlock>(code, max_bytes);
}

std::shared_ptr<PacketBlock> make_packet_decoder(const Code& code, const DecoderOptions& options,
                                                 std::int64_t max_bytes) {
  return gnuradio::make_block_sptr<PacketDecoderBlock>(code, options, max_bytes);
}

std::shared_ptr<PacketBlock> make_burst_tx(const Code& code, const BurstOptions& options, bool fill,
                                           const std::string& length_tag) {
  return gnuradio::make_block_sptr<BurstTxBlock>(code, options, fill, length_tag);
}

std::shared_ptr<PacketBlock> make_burst_rx(const Code& code, const BurstOptions& options,
                                           const DecoderOptions& decoder_options) {
  return gnuradio::make_block_sptr<BurstRxBlock>(code, options, decoder_options);
}

}  // namespace rmfec::blocks
