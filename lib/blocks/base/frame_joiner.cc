// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/base/frame_joiner.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

namespace rmfec::blocks::detail {

void* FrameJoiner::prepare(std::size_t frames) {
  // The tags that are left belong to a packed byte that is not yet full.
  for (gr::tag_t& tag : tags_) tag.offset -= queued_;
  queued_ = sent_ = 0;
  bytes_.clear();
  values_.resize(std::max(values_.size(), frames * port_.values * port_.value_size));
  return values_.data();
}

void FrameJoiner::commit(std::size_t frames, const std::vector<Mark>& marks) {
  std::reverse(tags_.begin(), tags_.end());
  std::size_t packed = 0;
  for (const Mark& mark : marks) {
    std::size_t start = mark.frame * port_.values;
    if (port_.packed) {
      pack(std::exchange(packed, start), start);
      if (mark.kind == Mark::Kind::new_byte) finish_byte();
      start = 8 * bytes_.size() + spare_count_;
    }
    if (mark.kind == Mark::Kind::new_byte) continue;
    gr::tag_t& tag = tags_.emplace_back(mark.tag);
    const auto within = std::llround(mark.place * static_cast<double>(port_.values - 1));
    tag.offset = (start + static_cast<std::size_t>(within)) / port_.values_per_item();
    if (mark.kind == Mark::Kind::length) {
      tag.value = pmt::from_long(static_cast<long>(port_.items_for(mark.packet_frames)));
    }
  }
  std::stable_sort(tags_.begin(), tags_.end(), gr::tag_t::offset_compare);
  std::reverse(tags_.begin(), tags_.end());
  if (port_.packed) pack(packed, frames * port_.values);
  queued_ = port_.packed ? bytes_.size() : frames * port_.values;
}

std::size_t FrameJoiner::send(void* items, std::size_t room, std::vector<gr::tag_t>& tags) {
  const std::size_t count = std::min(room, queued_ - sent_);
  tags.clear();
  if (count == 0) return 0;
  const std::uint8_t* source = port_.packed ? bytes_.data() : values_.data();
  std::memcpy(items, source + sent_ * port_.value_size, count * port_.value_size);
  for (; !tags_.empty() && tags_.back().offset < sent_ + count; tags_.pop_back()) {
    tags.emplace_back(tags_.back()).offset -= sent_;
  }
  sent_ += count;
  return count;
}

void FrameJoiner::finish_byte() {
  if (spare_count_ == 0) return;
  bytes_.push_back(static_cast<std::uint8_t>(spare_bits_ << (8 - spare_count_)));
  spare_count_ = 0;
  queued_ = bytes_.size();
}

void FrameJoiner::pack(std::size_t first, std::size_t end) {
  const std::size_t before = bytes_.size();
  bytes_.resize(before + (spare_count_ + end - first) / 8);
  std::uint8_t* byte = bytes_.data() + before;
  const std::uint8_t* values = values_.data();
  unsigned bits = spare_bits_;
  unsigned count = spare_count_;
  for (std::size_t i = first; i < end; ++i) {
    bits = bits << 1U | values[i];
    if (++count % 8 == 0) *byte++ = static_cast<std::uint8_t>(bits);
  }
  spare_bits_ = bits;
  spare_count_ = count % 8;
}

}  // namespace rmfec::blocks::detail
