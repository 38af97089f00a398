// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "blocks/base/port.h"

namespace rmfec::blocks::detail {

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

  /// For the batches to come. Packed bits go on without a gap.
  void resize_frames(std::size_t values) { port_.values = values; }

  bool ends_on_byte() const { return spare_count_ == 0; }
  /// The frames that have not been sent in full.
  std::size_t unsent_frames() const {
    const std::size_t values = (queued_ - sent_) * port_.values_per_item() + spare_count_;
    return (values + port_.values - 1) / port_.values;
  }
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

}  // namespace rmfec::blocks::detail
