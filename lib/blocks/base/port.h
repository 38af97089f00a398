// SPDX-License-Identifier: GPL-3.0-or-later
// What the two halves of a frame block, FrameCutter and FrameJoiner, share.
#pragma once

#include <gnuradio/tags.h>

#include <cstddef>
#include <cstdint>

namespace rmfec::blocks::detail {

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

}  // namespace rmfec::blocks::detail
