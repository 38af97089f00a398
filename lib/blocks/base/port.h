// SPDX-License-Identifier: GPL-3.0-or-later
// Frames and tags on a port: what FrameCutter, FrameJoiner and the other blocks share.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/tags.h>

#include <cstddef>
#include <cstdint>
#include <string>

namespace rmfec::blocks::detail {

/// The least buffer for an output of soft values. gr-fec's tagged decoder needs a whole packet in
/// it, and GNU Radio's usual 16,384 floats hold none of the default MTU, 12,000 bits, at rate 1/2.
inline constexpr long kSoftBufferItems = 1L << 16U;

/// For start(). GNU Radio notes each buffer's size as a maximum, and at the next start that would
/// hide our minimum. A smaller maximum is the user's.
inline void keep_min_buffer(gr::block& block, std::size_t output = 0) {
  const long least = block.min_output_buffer(output);
  if (least > 0 && block.max_output_buffer(output) >= least) {
    block.set_max_output_buffer(static_cast<int>(output), -1);
  }
}

inline pmt::pmt_t key_or_nil(const std::string& name) {
  return name.empty() ? pmt::PMT_NIL : pmt::intern(name);
}

inline bool ends_burst(const gr::tag_t& tag) {
  static const pmt::pmt_t key = pmt::intern("tx_eob");
  return tag.key == key;
}

/// The length that a length tag gives, or 0 for any other tag.
inline std::size_t packet_items(const gr::tag_t& tag, const pmt::pmt_t& length_key) {
  // A longer "length" is taken for an ordinary tag, so that no sum can overflow.
  constexpr std::uint64_t kMaxPacketItems = std::uint64_t{1} << 31;
  if (tag.key != length_key) return 0;
  std::uint64_t items = 0;
  if (pmt::is_uint64(tag.value)) items = pmt::to_uint64(tag.value);
  if (pmt::is_integer(tag.value)) items = static_cast<std::uint64_t>(pmt::to_long(tag.value));
  return items < kMaxPacketItems ? items : 0;
}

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
