// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/base/frame_cutter.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rmfec::blocks::detail {

FrameCutter::FrameCutter(const Port& port, const Framing& framing, Padding padding)
    : port_(port),
      frame_key_(key_or_nil(framing.frame_tag)),
      length_key_(key_or_nil(framing.length_tag)),
      padding_(padding) {}

std::size_t FrameCutter::take(const void* items, std::size_t count,
                              const std::vector<gr::tag_t>& tags, std::size_t wanted) {
  const auto* bytes = static_cast<const std::uint8_t*>(items);
  std::size_t taken = 0;
  auto next = tags.begin();
  while (taken < count && whole_frames() < wanted) {
    const auto first = next;
    for (; next != tags.end() && next->offset == taken; ++next) follow_boundary(*next);
    std::for_each(first, next, [this](const gr::tag_t& tag) { mark(tag); });

    std::size_t run = (next == tags.end() ? count : next->offset) - taken;
    if (packet_items_left_ > 0) run = std::min(run, packet_items_left_);
    append(bytes + taken * port_.value_size, run);
    taken += run;

    if (packet_items_left_ > 0 && (packet_items_left_ -= run) == 0) {
      end_partial_frame(padding_ != Padding::none);
      start_new_byte();
    }
  }
  return taken;
}

void FrameCutter::close_frame() {
  // A length tag has promised this frame downstream, so it comes out even if it is cut short.
  const std::size_t promised = partial_values() + packet_items_left_ * port_.values_per_item();
  const bool owed =
      packet_items_left_ > 0 && (padding_ != Padding::none || promised >= port_.values);
  end_partial_frame(owed || padding_ == Padding::all);
}

std::vector<Mark> FrameCutter::release() {
  const std::size_t frames = whole_frames();
  values_.erase(values_.begin(),
                values_.begin() + static_cast<std::ptrdiff_t>(frames * frame_bytes()));
  std::vector<Mark> released;
  for (Mark& mark : std::exchange(marks_, {})) {
    if (mark.frame < frames || mark.kind == Mark::Kind::new_byte) {
      released.push_back(std::move(mark));
    } else {
      mark.frame -= frames;
      marks_.push_back(std::move(mark));
    }
  }
  return released;
}

void FrameCutter::resize_frames(std::size_t values) {
  for (Mark& mark : marks_) {
    if (mark.kind != Mark::Kind::tag) continue;
    const auto within = std::llround(mark.place * static_cast<double>(port_.values - 1));
    const std::size_t place = mark.frame * port_.values + static_cast<std::size_t>(within);
    mark.frame = place / values;
    mark.place = static_cast<double>(place % values) /
                 static_cast<double>(std::max<std::size_t>(values - 1, 1));
  }
  port_.values = values;
}

bool FrameCutter::is_boundary(const gr::tag_t& tag) const {
  return tag.key == frame_key_ || packet_items(tag, length_key_) > 0;
}

std::size_t FrameCutter::collect_dropped() { return std::exchange(dropped_, 0); }

void FrameCutter::append(const std::uint8_t* items, std::size_t count) {
  if (!port_.packed) {
    values_.insert(values_.end(), items, items + count * port_.value_size);
    return;
  }
  const std::size_t before = values_.size();
  values_.resize(before + 8 * count);
  std::uint8_t* bits = values_.data() + before;
  for (std::size_t i = 0; i < count; ++i) {
    const unsigned byte = items[i];
    for (unsigned j = 0; j < 8; ++j) bits[8 * i + j] = (byte >> (7 - j)) & 1U;
  }
}

void FrameCutter::follow_boundary(const gr::tag_t& tag) {
  if (const std::size_t items = packet_items(tag, length_key_); items > 0) {
    close_frame();
    start_new_byte();
    packet_items_left_ = items;
  } else if (tag.key == frame_key_ && packet_items_left_ == 0) {
    close_frame();
    // Code bits that follow this tag must start on it, or their decoder would be misled.
    if (padding_ != Padding::none) start_new_byte();
  } else if (tag.key == frame_key_ && padding_ == Padding::none && partial_values() > 0) {
    // Samples were lost inside a packet: the erasures that stand in for them count towards it.
    const std::size_t missing = port_.values - partial_values();
    close_frame();
    packet_items_left_ -= std::min(missing, packet_items_left_);
  }
}

void FrameCutter::mark(const gr::tag_t& tag) {
  // Within a packet this tag has started no frame, and it would throw the decoder off.
  if (tag.key == frame_key_ && partial_values() > 0) return;
  Mark mark{Mark::Kind::tag, whole_frames(), 0, tag, 0};
  if (const std::size_t items = packet_items(tag, length_key_); items > 0) {
    const std::size_t rounding = padding_ == Padding::none ? 0 : port_.values - 1;
    mark.kind = Mark::Kind::length;
    mark.packet_frames = (items * port_.values_per_item() + rounding) / port_.values;
  } else if (ends_burst(tag)) {
    mark.frame += (partial_values() + port_.values_per_item() - 1) / port_.values;
    mark.place = 1;
  } else if (port_.values > 1) {
    mark.place = static_cast<double>(partial_values()) / static_cast<double>(port_.values - 1);
  }
  marks_.push_back(std::move(mark));
}

void FrameCutter::start_new_byte() {
  marks_.push_back({Mark::Kind::new_byte, whole_frames(), 0, {}, 0});
}

void FrameCutter::end_partial_frame(bool pad) {
  const std::size_t partial = partial_values();
  if (partial == 0) return;
  const std::size_t frames = whole_frames();
  values_.resize((pad ? frames + 1 : frames) * frame_bytes());
  if (pad) return;
  dropped_ += partial;
  const auto lost = [frames](const Mark& mark) {
    return mark.frame == frames && mark.kind != Mark::Kind::new_byte;
  };
  marks_.erase(std::remove_if(marks_.begin(), marks_.end(), lost), marks_.end());
}

}  // namespace rmfec::blocks::detail
