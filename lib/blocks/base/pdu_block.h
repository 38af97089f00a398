// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "rmfec/blocks/packets.h"

namespace rmfec::blocks::detail {

inline pmt::pmt_t with(const pmt::pmt_t& metadata, const char* key, const pmt::pmt_t& value) {
  return pmt::dict_add(metadata, pmt::intern(key), value);
}

/// The ports and counters of a block that takes or gives PDUs.
class PduBlock : public PacketBlock {
 public:
  std::uint64_t packets() const override { return packets_; }
  std::uint64_t dropped() const override { return dropped_ + left_; }

  bool start() override;
  bool stop() override;

 protected:
  /// `inputs` and `outputs` count streams of samples. A side without one gets a message port.
  PduBlock(const std::string& name, int inputs, int outputs);

  /// Called for each PDU on the port "in".
  virtual void take(const pmt::pmt_t& /*metadata*/, const pmt::pmt_t& /*data*/) {}

  /// The bytes of a PDU, or nothing once it has been dropped.
  std::optional<std::vector<std::uint8_t>> payload_of(const pmt::pmt_t& metadata,
                                                      const pmt::pmt_t& data, std::size_t limit);

  void count_packet() { ++packets_; }
  void give(const pmt::pmt_t& metadata, const std::vector<std::uint8_t>& bytes);
  /// Drops the packet if it has a fault.
  void give(const pmt::pmt_t& metadata, const Packet& packet);
  void drop(const pmt::pmt_t& metadata, const char* reason);

  /// Lets the flowgraph's stop() end a slow decoding. A quick one is left to finish, because lock()
  /// and unlock() interrupt a block in the same way and should lose no packet.
  std::function<void()> stop_check();

 private:
  void handle(const pmt::pmt_t& message);
  /// Throws to end the block's thread, if that was asked for longer ago than this.
  void end_if_asked(std::chrono::milliseconds patience);

  const pmt::pmt_t in_port_ = pmt::intern("in");
  const pmt::pmt_t out_port_ = pmt::intern("out");
  const pmt::pmt_t dropped_port_ = pmt::intern("dropped");
  std::atomic<std::uint64_t> packets_ = 0;
  std::atomic<std::uint64_t> dropped_ = 0;
  /// The messages that wait while the block is stopped. It takes them up if it starts again.
  std::atomic<std::uint64_t> left_ = 0;
  std::optional<std::chrono::steady_clock::time_point> asked_to_end_;
};

}  // namespace rmfec::blocks::detail
