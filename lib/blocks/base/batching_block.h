// SPDX-License-Identifier: GPL-3.0-or-later
// The scheduler's side of a frame block. Frames pass through buffers of our own, so that no frame
// size, packing or tag depends on the size of GNU Radio's, and no block needs an output multiple.
#pragma once

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "blocks/base/code_follower.h"
#include "blocks/base/drop_log.h"
#include "blocks/base/frame_cutter.h"
#include "blocks/base/frame_joiner.h"
#include "blocks/base/stream_end.h"

namespace rmfec::blocks::detail {

struct Layout {
  Port input;
  std::vector<Port> outputs;
  Framing framing;
  Padding padding = Padding::none;
  /// The flowgraph's buffers are made to hold twice this many frames.
  std::size_t buffered_frames = 2;
};

/// Calls process() with as many whole frames as have arrived. `Interface` is a FrameBlock. If it is
/// a CodingBlock, the frames change their sizes with the code.
template <typename Interface>
class BatchingBlock : public Interface {
 public:
  std::uint64_t frames() const override { return frames_; }
  std::uint64_t dropped() const override { return drops_.total(); }

  bool start() override {
    // GNU Radio empties its buffers at every start, unlock() included, so ours are stale too.
    const std::size_t held = cutter_.whole_frames() + joiners_[0].unsent_frames();
    drops_.add(held * layout_.input.values + cutter_.partial_values(), "value", kRestarted);
    forget_streams();
    tag_read_at_.reset();
    for (std::size_t i = 0; i < layout_.outputs.size(); ++i) keep_min_buffer(*this, i);
    return true;
  }

  bool stop() override {
    drops_.flush();
    return true;
  }

  void forecast(int /*outputs*/, gr_vector_int& required) override {
    const bool has_work = !all_sent() || cutter_.whole_frames() > 0 || stream_has_ended(*this, 0);
    required[0] = has_work ? 0 : 1;
  }

  int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                   gr_vector_void_star& outputs) override {
    if (all_sent()) {
      const bool ended = stream_has_ended(*this, 0);
      if (ended) {
        cutter_.close_frame();
      } else {
        gather(inputs[0], static_cast<std::size_t>(available[0]), static_cast<std::size_t>(room));
      }
      report_dropped();
      run_batch();
      if (ended) {
        for (FrameJoiner& joiner : joiners_) joiner.finish_byte();
        if (all_sent()) {
          finish();
          return gr::block::WORK_DONE;
        }
      }
    }
    send(outputs, static_cast<std::size_t>(room));
    return gr::block::WORK_CALLED_PRODUCE;
  }

 protected:
  BatchingBlock(const std::string& name, Layout layout)
      : Interface(name, signature({layout.input}), signature(layout.outputs)),
        layout_(std::move(layout)),
        cutter_(layout_.input, layout_.framing, layout_.padding),
        follower_(layout_.framing.code_tag, this->d_logger),
        drops_(this->d_logger) {
    forget_streams();
    this->set_tag_propagation_policy(gr::block::TPP_DONT);
    // With tags in our own hands the relative rate does one thing only: the buffer upstream gets
    // room for twice its inverse. It is the only way to ask for that buffer without waiting for it.
    this->set_relative_rate(1, layout_.input.items_for(layout_.buffered_frames));
    for (const Port& port : layout_.outputs) widest_ = std::max(widest_, port.items_for(1));
    // The scheduler offers the same room on every output, so all need the widest one's buffer.
    const std::size_t items = std::min(2 * layout_.buffered_frames * widest_, kMaxBufferItems);
    for (std::size_t i = 0; i < layout_.outputs.size() && items > kUsualBufferItems; ++i) {
      const std::size_t whole_pages = (items / kUsualBufferItems + 1) * kUsualBufferItems;
      this->set_min_output_buffer(static_cast<int>(i), static_cast<long>(whole_pages));
    }
  }

  /// Turns `frames` unpacked frames into as many on each output.
  virtual void process(const void* input, std::size_t frames,
                       const std::vector<void*>& outputs) = 0;

  /// Called when the input has ended.
  virtual void finish() {}

  /// Called between batches. Gives the code to change to, if a setter has asked for one.
  virtual std::optional<Code> poll_settings() { return std::nullopt; }
  /// Called between the last frame of the old code and the first of this one.
  virtual Layout adopt(const Code& /*code*/, bool /*tagged*/) { return layout_; }

  CodeFollower<Code>& follower() { return follower_; }
  bool change_is_due() const { return next_code_.has_value(); }
  /// Gives the next frame the code tag.
  void announce(const Code& code) {
    if (!layout_.framing.code_tag.empty()) announcement_ = pmt::intern(code.spec());
  }
  /// For when frames may take much longer than they did.
  void forget_speed() { batch_limit_ = kFirstBatch; }

  /// For process(): tags the first item of a frame on every output.
  void tag_frame(std::size_t frame, const pmt::pmt_t& key, const pmt::pmt_t& value) {
    Mark& mark = own_marks_.emplace_back();
    mark.frame = frame;
    mark.tag.key = key;
    mark.tag.value = value;
    mark.tag.srcid = this->alias_pmt();
  }

 private:
  static constexpr std::size_t kUsualBufferItems = 1U << 16U;
  static constexpr std::size_t kMaxBufferItems = 1U << 22U;
  /// Batches are kept to about this many seconds, so that a slow decoder's output still flows.
  static constexpr double kBatchSeconds = 0.05;

  static constexpr std::size_t kFirstBatch = 16;

  static gr::io_signature::sptr signature(const std::vector<Port>& ports) {
    std::vector<int> sizes;
    sizes.reserve(ports.size());
    for (const Port& port : ports) sizes.push_back(static_cast<int>(port.value_size));
    const int count = static_cast<int>(ports.size());
    return gr::io_signature::makev(count, count, sizes);
  }

  void forget_streams() {
    cutter_ = FrameCutter(layout_.input, layout_.framing, layout_.padding);
    joiners_ = std::vector<FrameJoiner>(layout_.outputs.begin(), layout_.outputs.end());
  }

  bool all_sent() const {
    return std::all_of(joiners_.begin(), joiners_.end(),
                       [](const FrameJoiner& joiner) { return joiner.empty(); });
  }

  void gather(const void* items, std::size_t available, std::size_t room) {
    const auto wanted = [&] { return std::clamp<std::size_t>(room / widest_, 1, batch_limit_); };
    std::size_t count = std::min(available, layout_.input.items_for(wanted()));
    const std::uint64_t first = this->nitems_read(0);
    this->get_tags_in_range(tags_, 0, first, first + count);
    for (gr::tag_t& tag : tags_) tag.offset -= first;
    std::stable_sort(tags_.begin(), tags_.end(), gr::tag_t::offset_compare);
    if (std::is_base_of_v<CodingBlock, Interface> && count > 0) {
      count = std::min(count, find_next_code(first, count));
      if (next_code_) count = std::min(count, approach_change());
      while (!tags_.empty() && tags_.back().offset >= count) tags_.pop_back();
    }
    this->consume_each(static_cast<int>(cutter_.take(items, count, tags_, wanted())));
  }

  /// Takes the code tags out of `tags_`, and returns the number of items before the next one.
  std::size_t find_next_code(std::uint64_t first, std::size_t count) {
    if (std::optional<Code> code = poll_settings()) next_code_ = {*code, false};
    const auto is_code = [this](const gr::tag_t& tag) { return tag.key == follower_.key(); };
    // The first item may be offered more than once.
    const bool is_new = std::exchange(tag_read_at_, first) != first;
    for (const gr::tag_t& tag : tags_) {
      if (!is_code(tag)) continue;
      if (tag.offset > 0) {
        count = std::min<std::size_t>(count, tag.offset);
      } else if (std::optional<Code> code = is_new ? follower_.read(tag) : std::nullopt) {
        next_code_ = {*code, true};
      }
    }
    tags_.erase(std::remove_if(tags_.begin(), tags_.end(), is_code), tags_.end());
    return count;
  }

  /// Changes the code if this is the place. Returns how many items may be taken now.
  std::size_t approach_change() {
    // A length tag has promised the packet's size.
    if (cutter_.packet_items_left() > 0) return cutter_.packet_items_left();
    const auto starts_frame = [this](const gr::tag_t& tag) {
      return tag.offset == 0 && cutter_.is_boundary(tag);
    };
    const bool at_tag = std::any_of(tags_.begin(), tags_.end(), starts_frame);
    if (at_tag) cutter_.close_frame();
    if (cutter_.whole_frames() > 0) return 0;

    const Port& port = layout_.input;
    const std::size_t partial = cutter_.partial_values();
    bool is_here = !next_code_->tagged || boundary_is_behind(partial, port.values);
    // A tag cannot point into a byte. Both streams end on one after at most 8 frames.
    if (port.packed) is_here = partial == 0 && (at_tag || joiners_[0].ends_on_byte());
    if (!is_here) return (port.values - partial - 1) / port.values_per_item() + 1;

    const auto [code, tagged] = *std::exchange(next_code_, std::nullopt);
    layout_ = adopt(code, tagged);
    cutter_.resize_frames(layout_.input.values);
    widest_ = 1;
    for (std::size_t i = 0; i < joiners_.size(); ++i) {
      joiners_[i].resize_frames(layout_.outputs[i].values);
      widest_ = std::max(widest_, layout_.outputs[i].items_for(1));
    }
    announce(code);
    forget_speed();
    return layout_.input.items_for(1);
  }

  void run_batch() {
    const std::size_t frames = cutter_.whole_frames();
    std::vector<void*> outputs;
    outputs.reserve(joiners_.size());
    for (FrameJoiner& joiner : joiners_) outputs.push_back(joiner.prepare(frames));
    own_marks_.clear();
    if (frames > 0) {
      if (announcement_) tag_frame(0, follower_.key(), std::exchange(announcement_, nullptr));
      const auto begun = std::chrono::steady_clock::now();
      process(cutter_.data(), frames, outputs);
      const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - begun;
      const double in_time = static_cast<double>(frames) * kBatchSeconds / (spent.count() + 1e-9);
      batch_limit_ = static_cast<std::size_t>(std::clamp(in_time, 1.0, 1e6));
    }
    std::vector<Mark> marks = cutter_.release();
    marks.insert(marks.end(), own_marks_.begin(), own_marks_.end());
    std::stable_sort(marks.begin(), marks.end(),
                     [](const Mark& a, const Mark& b) { return a.frame < b.frame; });
    for (FrameJoiner& joiner : joiners_) joiner.commit(frames, marks);
    frames_ += frames;
  }

  void send(const gr_vector_void_star& outputs, std::size_t room) {
    for (unsigned i = 0; i < joiners_.size(); ++i) {
      const std::size_t count = joiners_[i].send(outputs[i], room, tags_);
      for (gr::tag_t& tag : tags_) {
        tag.offset += this->nitems_written(i);
        this->add_item_tag(i, tag);
      }
      this->produce(static_cast<int>(i), static_cast<int>(count));
    }
  }

  void report_dropped() {
    if (const std::size_t values = cutter_.collect_dropped(); values > 0) {
      drops_.add(values, "value",
                 "a partial frame, where a frame is " + std::to_string(layout_.input.values));
    }
    drops_.poll();
  }

  Layout layout_;
  FrameCutter cutter_;
  std::vector<FrameJoiner> joiners_;
  CodeFollower<Code> follower_;
  DropLog drops_;
  struct Change {
    Code code;
    bool tagged;
  };
  std::optional<Change> next_code_;
  std::optional<std::uint64_t> tag_read_at_;
  pmt::pmt_t announcement_;
  std::vector<gr::tag_t> tags_;
  std::vector<Mark> own_marks_;
  std::size_t widest_ = 1;  // the most items that a frame has on any output
  std::size_t batch_limit_ = kFirstBatch;
  std::atomic<std::uint64_t> frames_ = 0;
};

}  // namespace rmfec::blocks::detail
