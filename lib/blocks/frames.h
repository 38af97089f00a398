// SPDX-License-Identifier: GPL-3.0-or-later
// The two halves of a frame block: cutting a tagged stream into frames, and joining frames into
// one.
#pragma once

#include <gnuradio/tags.h>

#include <cstddef>
#include <cstdint>
#include <vector>

#include "rmfec/blocks/coding.h"

namespace rmfec::blocks {

/// The shape of one frame on one port. A value is a bit, a soft value or a symbol.
struct Port {
  std::size_t values = 0;
  std::size_t value_size = 1;
  bool packed = false;

  std::size_t values_per_item() const { return packed ? 8 : 1; }
  std::size_t items_for(std::size_t frames) const {
    return (frames * values + values_per_item() - 1) / values_per_item();
  }
};

/// Something that travels with a frame of the current batch.
struct Mark {
  enum class Kind : std::uint8_t {
    tag,       // passed on as it is
    length,    // a tag whose value is rewritten for `packet_frames` frames
    new_byte,  // no tag: packed outputs start this frame in a new byte
  };
  Kind kind = Kind::tag;
  std::size_t frame = 0;
  double place = 0;  // 0 on the frame's first value, 1 on its last
  gr::tag_t tag;
  std::size_t packet_frames = 0;
};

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

  const void* data() const { return values_.data(); }
  std::size_t whole_frames() const { return values_.size() / frame_bytes(); }
  /// The number of values dropped since the last call.
  std::size_t collect_dropped();

 private:
  std::size_t frame_bytes() const { return port_.values * port_.value_size; }
  std::size_t partial_values() const { return values_.size() % frame_bytes() / port_.value_size; }
  void append(const std::uint8_t* items, std::size_t count);
  void follow_boundary(const gr::tag_t& tag);
  void mark(const gr::tag_t& tag);
  void start_new_byte();
  void end_partial_frame(bool pad);
  std::size_t packet_items(const gr::tag_t& tag) const;

  Port port_;
  pmt::pmt_t frame_key_;
  pmt::pmt_t length_key_;
  Padding padding_;
  std::vector<std::uint8_t> values_;
  std::vector<Mark> marks_;
  std::size_t packet_items_left_ = 0;
  std::size_t dropped_ = 0;
};

/// Holds one output's items and tags until the flowgraph has room for them.
class FrameJoiner {
 public:
  explicit FrameJoiner(const Port& port) : port_(port) {}

  /// Room for the unpacked values of the next batch. The last batch must have been sent.
  void* prepare(std::size_t frames);
  /// Queues that batch. The marks are in the order of their frames.
  void commit(std::size_t frames, const std::vector<Mark>& marks);
  /// Copies up to `room` items and returns their number. Their tags replace `tags`, with offsets
  /// that count from `items`.
  std::size_t send(void* items, std::size_t room, std::vector<gr::tag_t>& tags);
  /// Fills the last packed byte with zeros and queues it.
  void finish_byte();

  bool empty() const { return sent_ == queued_; }

 private:
  void pack(std::size_t first, std::size_t end);

  Port port_;
  std::vector<std::uint8_t> values_;
  std::vector<std::uint8_t> bytes_;  // the items of a packed port
  std::vector<gr::tag_t> tags_;      // by falling offset, which counts from the batch's first item
  std::size_t queued_ = 0;
  std::size_t sent_ = 0;
  unsigned spare_bits_ = 0;
  unsigned spare_count_ = 0;
};

}  // namespace rmfec::blocks
