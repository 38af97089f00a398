// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <vector>

namespace rmfec::blocks::detail {

/// A stretch of one input of the error counter: its bits, unpacked, and where its frames and
/// packets begin. Positions count bits from the start of the stream.
class TaggedBits {
 public:
  using Position = std::uint64_t;
  static constexpr Position kNever = std::numeric_limits<Position>::max();

  /// What lies at a boundary, as flags. kNearFrame is a frame tag that may be for a later word.
  enum Boundary : std::uint8_t {
    kFrame = 1,
    kPacket = 2,
    kTags = 3,
    kPacketEnd = 4,
    kNearFrame = 8
  };

  /// The next bit to compare.
  Position next = 0;
  /// No more bits will come.
  bool ended = false;

  Position end() const { return first_ + bits_.size(); }
  std::size_t waiting() const { return end() - next; }
  const std::uint8_t* at(Position position) const { return bits_.data() + (position - first_); }
  const std::map<Position, unsigned>& boundaries() const { return boundaries_; }

  unsigned boundary_at(Position position) const {
    const auto found = boundaries_.find(position);
    return found == boundaries_.end() ? 0 : found->second;
  }

  Position boundary_after(Position position) const {
    const auto found = boundaries_.upper_bound(position);
    return found == boundaries_.end() ? kNever : found->first;
  }

  void append(const std::uint8_t* items, std::size_t count, bool packed) {
    const std::size_t before = bits_.size();
    bits_.resize(before + (packed ? 8 * count : count));
    std::uint8_t* bits = bits_.data() + before;
    if (!packed) {
      std::transform(items, items + count, bits, [](std::uint8_t item) { return item != 0; });
      return;
    }
    for (std::size_t i = 0; i < count; ++i) {
      const unsigned byte = items[i];
      for (unsigned j = 0; j < 8; ++j) bits[8 * i + j] = (byte >> (7 - j)) & 1U;
    }
  }

  bool is_in_packet(Position position) const { return position < packet_end_; }
  void mark(Position position, Boundary kind) { boundaries_[position] |= kind; }

  void start_packet(Position position, std::size_t bits) {
    if (packet_end_ > position) boundaries_.erase(packet_end_);
    packet_end_ = position + bits;
    boundaries_[position] |= kPacket;
    boundaries_[packet_end_] |= kPacketEnd;
  }

  void forget_before(Position position) {
    boundaries_.erase(boundaries_.begin(), boundaries_.lower_bound(position));
    if (position - first_ < end() - position) return;  // Moving the rest would cost more.
    bits_.erase(bits_.begin(), bits_.begin() + static_cast<std::ptrdiff_t>(position - first_));
    first_ = position;
  }

 private:
  std::vector<std::uint8_t> bits_;
  Position first_ = 0;
  Position packet_end_ = 0;
  std::map<Position, unsigned> boundaries_;
};

}  // namespace rmfec::blocks::detail
