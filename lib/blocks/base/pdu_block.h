// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "blocks/base/drop_log.h"
#include "rmfec/blocks/packets.h"

namespace rmfec::blocks::detail {

inline pmt::pmt_t with(const pmt::pmt_t& metadata, const char* key, const pmt::pmt_t& value) {
  return pmt::dict_add(metadata, pmt::intern(key), value);
}

/// The ports and counters of a block that takes or gives PDUs.
class PduBlock : public PacketBlock {
 public:
  ~PduBlock() override;

  std::uint64_t packets() const override { return packets_; }
  std::uint64_t dropped() const override;

  bool start() override;
  bool stop() override;

 protected:
  /// The sizes are those of the streams' items. A side with 0 gets a message port instead.
  PduBlock(const std::string& name, int input_size, int output_size);

  /// Called for each message on the port "in". The data is a uniform vector, or a symbol for text.
  virtual void take(const pmt::pmt_t& /*metadata*/, const pmt::pmt_t& /*data*/) {}

  /// The packets that the block has taken, and not yet passed on in full.
  virtual std::size_t backlog() const { return 0; }

  /// The bytes of a PDU or a text, or nothing once it has been dropped.
  std::optional<std::vector<std::uint8_t>> payload_of(const pmt::pmt_t& metadata,
                                                      const pmt::pmt_t& data, std::size_t limit);

  void count_packet() { ++packets_; }
  /// For a block with a stream, as it works.
  void log_drops() { drops_.poll(); }
  void give(const pmt::pmt_t& metadata, const std::vector<std::uint8_t>& bytes);
  /// Drops the packet if it has a fault.
  void give(const pmt::pmt_t& metadata, const Packet& packet);
  void drop(const pmt::pmt_t& metadata, const char* reason);

  /// Lets the flowgraph's stop() end a slow decoding. A quick one is left to finish, because lock()
  /// and unlock() interrupt a block in the same way and should lose no packet.
  std::function<void()> stop_check();

 private:
  void dispatch_msg(pmt::pmt_t port, pmt::pmt_t message) override;
  void handle(const pmt::pmt_t& message);
  std::size_t unread() const;
  void log_left(std::size_t count);
  /// Throws to end the block's thread, if that was asked for longer ago than this.
  void end_if_asked(std::chrono::milliseconds patience);

  const pmt::pmt_t in_port_ = pmt::intern("in");
  const pmt::pmt_t out_port_ = pmt::intern("out");
  const pmt::pmt_t dropped_port_ = pmt::intern("dropped");
  std::atomic<std::uint64_t> packets_ = 0;
  DropLog drops_{d_logger};
  /// What waits while the block is stopped counts as dropped, until a new start takes it up.
  std::atomic<bool> is_stopped_ = false;
  std::atomic<std::size_t> backlog_at_stop_ = 0;
  std::size_t unread_at_stop_ = 0;
  std::optional<std::chrono::steady_clock::time_point> asked_to_end_;
};

}  // namespace rmfec::blocks::detail
