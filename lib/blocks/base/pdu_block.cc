// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/base/pdu_block.h"

#include <gnuradio/io_signature.h>

#include <boost/thread/thread.hpp>

namespace rmfec::blocks::detail {

namespace {

// Both leave a stop within a second.
constexpr std::chrono::milliseconds kPatienceWithQueue{200};
constexpr std::chrono::milliseconds kPatienceWithDecoding{600};

gr::io_signature::sptr sample_streams(int streams) {
  return gr::io_signature::make(streams, streams, streams == 0 ? 0 : sizeof(gr_complex));
}

/// pmt::is_dict() looks only at the first link, and the dictionary functions throw on the rest.
bool is_metadata(pmt::pmt_t list) {
  if (!pmt::is_dict(list)) return false;
  while (pmt::is_pair(list) && pmt::is_pair(pmt::car(list))) list = pmt::cdr(list);
  return pmt::is_null(list);
}

}  // namespace

PduBlock::PduBlock(const std::string& name, int inputs, int outputs)
    : PacketBlock(name, sample_streams(inputs), sample_streams(outputs)) {
  if (outputs == 0) message_port_register_out(out_port_);
  message_port_register_out(dropped_port_);
  if (inputs != 0) return;
  message_port_register_in(in_port_);
  set_msg_handler(in_port_, [this](const pmt::pmt_t& message) { handle(message); });
}

bool PduBlock::start() {
  left_ = 0;
  asked_to_end_.reset();
  return PacketBlock::start();
}

bool PduBlock::stop() {
  if (has_msg_handler(in_port_)) left_ = nmsgs(in_port_);
  return PacketBlock::stop();
}

void PduBlock::handle(const pmt::pmt_t& message) {
  if (pmt::is_pair(message) && is_metadata(pmt::car(message)) &&
      pmt::is_uniform_vector(pmt::cdr(message))) {
    try {
      take(pmt::car(message), pmt::cdr(message));
    } catch (const boost::thread_interrupted&) {
      drop(pmt::car(message), "stopped");
      throw;
    }
  } else {
    drop(pmt::make_dict(), "not_pdu");
  }
  // The scheduler would work off the whole queue before it looks for a stop.
  end_if_asked(kPatienceWithQueue);
}

std::optional<std::vector<std::uint8_t>> PduBlock::payload_of(const pmt::pmt_t& metadata,
                                                              const pmt::pmt_t& data,
                                                              std::size_t limit) {
  if (!pmt::is_u8vector(data)) {
    drop(metadata, "type");
  } else if (pmt::length(data) == 0 || pmt::length(data) > limit) {
    drop(metadata, rmfec::name(Fault::size));
  } else {
    return pmt::u8vector_elements(data);
  }
  return {};
}

void PduBlock::give(const pmt::pmt_t& metadata, const std::vector<std::uint8_t>& bytes) {
  count_packet();
  message_port_pub(out_port_, pmt::cons(metadata, pmt::init_u8vector(bytes.size(), bytes)));
}

void PduBlock::give(const pmt::pmt_t& metadata, const Packet& packet) {
  if (packet.fault != Fault::none) return drop(metadata, rmfec::name(packet.fault));
  give(with(metadata, "corrected", pmt::from_long(packet.corrected)), packet.payload);
}

void PduBlock::drop(const pmt::pmt_t& metadata, const char* reason) {
  ++dropped_;
  message_port_pub(dropped_port_, pmt::cons(with(metadata, "reason", pmt::intern(reason)),
                                            pmt::make_u8vector(0, 0)));
}

std::function<void()> PduBlock::stop_check() {
  return [this] { end_if_asked(kPatienceWithDecoding); };
}

void PduBlock::end_if_asked(std::chrono::milliseconds patience) {
  if (!boost::this_thread::interruption_requested()) return;
  const auto now = std::chrono::steady_clock::now();
  if (!asked_to_end_) asked_to_end_ = now;
  if (now - *asked_to_end_ > patience) boost::this_thread::interruption_point();
}

}  // namespace rmfec::blocks::detail
