// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "blocks/base/port.h"
#include "rmfec/blocks/coding.h"

namespace rmfec::blocks::detail {

/// Which partial frames are filled with zeros. The others are dropped.
enum class Padding : std::uint8_t { none, packets, all };

/// Gathers input items into whole frames, which lie unpacked and side by side.
class FrameCutter {
 public:
  FrameCutter(const Port& port, const Framing& framing, Padding padding);

  /// Takes items until `wanted` frames are whole, and returns how many it took.
  /// The tags are sorted, and their offsets count from `items`.
  std::size_t take(const void* items, std::size_t count, const std::vector<gr::tag_t>& tags,
                   std::size_t wanted);
  /// Ends the frame in progress, by padding or dropping it.
  void close_frame();
  /// Forgets the whole frames, and hands over their marks.
  std::vector<Mark> release();
  /// The values held so far begin frames of the new size.
  void resize_frames(std::size_t values);

  const void* data() const { return values_.data(); }
  std::size_t whole_frames() const { return values_.size() / frame_bytes(); }
  std::size_t partial_values() const { return values_.size() % frame_bytes() / port_.value_size; }
  std::size_t packet_items_left() const { return packet_items_left_; }
  bool is_boundary(const gr::tag_t& tag) const;
  /// The number of values dropped since the last call.
  std::size_t collect_dropped();

 private:
  std::size_t frame_bytes() const { return port_.values * port_.value_size; }
  void append(const std::uint8_t* items, std::size_t count);
  void follow_boundary(const gr::tag_t& tag);
  void mark(const gr::tag_t& tag);
  void start_new_byte();
  void end_partial_frame(bool pad);

  Port port_;
  pmt::pmt_t frame_key_;
  pmt::pmt_t length_key_;
  Padding padding_;
  std::vector<std::uint8_t> values_;
  std::vector<Mark> marks_;
  std::size_t packet_items_left_ = 0;
  std::size_t dropped_ = 0;
};

}  // namespace rmfec::blocks::detail
