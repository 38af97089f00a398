// SPDX-License-Identifier: GPL-3.0-or-later
// The scheduler's side of a frame block. Frames pass through buffers of our own, so that no frame
// size, packing or tag depends on the size of GNU Radio's, and no block needs an output multiple.
#pragma once

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <string>
#include <utility>
#include <vector>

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

/// Calls process() with as many whole frames as have arrived. `Interface` is a FrameBlock.
template <typename Interface>
class BatchingBlock : public Interface {
 public:
  std::uint64_t frames() const override { return frames_; }
  std::uint64_t dropped() const override { return dropped_; }

  bool start() override {
    // GNU Radio empties its buffers at every start, unlock() included, so ours are stale too.
    forget_streams();
    // It also notes each buffer's size as a maximum, and at the next start that would hide our
    // minimum. A smaller maximum is the user's.
    for (std::size_t i = 0; i < layout_.outputs.size(); ++i) {
      const long least = this->min_output_buffer(i);
      if (least > 0 && this->max_output_buffer(i) >= least) {
        this->set_max_output_buffer(static_cast<int>(i), -1);
      }
    }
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
        if (all_sent()) return gr::block::WORK_DONE;
      }
    }
    send(outputs, static_cast<std::size_t>(room));
    return gr::block::WORK_CALLED_PRODUCE;
  }

 protected:
  BatchingBlock(const std::string& name, Layout layout)
      : Interface(name, signature({layout.input}), signature(layout.outputs)),
        layout_(std::move(layout)),
        cutter_(layout_.input, layout_.framing, layout_.padding) {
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
    const std::size_t wanted = std::clamp<std::size_t>(room / widest_, 1, batch_limit_);
    const std::size_t count = std::min(available, layout_.input.items_for(wanted));
    const std::uint64_t first = this->nitems_read(0);
    this->get_tags_in_range(tags_, 0, first, first + count);
    for (gr::tag_t& tag : tags_) tag.offset -= first;
    std::stable_sort(tags_.begin(), tags_.end(), gr::tag_t::offset_compare);
    this->consume_each(static_cast<int>(cutter_.take(items, count, tags_, wanted)));
  }

  void run_batch() {
    const std::size_t frames = cutter_.whole_frames();
    std::vector<void*> outputs;
    outputs.reserve(joiners_.size());
    for (FrameJoiner& joiner : joiners_) outputs.push_back(joiner.prepare(frames));
    own_marks_.clear();
    if (frames > 0) {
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

  /// Warns when the total has doubled, so that a stream of faults cannot flood the log.
  void report_dropped() {
    dropped_ += cutter_.collect_dropped();
    if (dropped_ == 0 || dropped_ < 2 * dropped_when_warned_) return;
    dropped_when_warned_ = dropped_;
    this->d_logger->warn("dropped a partial frame: a frame is {:d} values, {:d} dropped so far",
                         layout_.input.values, dropped_when_warned_);
  }

  Layout layout_;
  FrameCutter cutter_;
  std::vector<FrameJoiner> joiners_;
  std::vector<gr::tag_t> tags_;
  std::vector<Mark> own_marks_;
  std::size_t widest_ = 1;  // the most items that a frame has on any output
  std::size_t batch_limit_ = 16;
  std::atomic<std::uint64_t> frames_ = 0;
  std::atomic<std::uint64_t> dropped_ = 0;
  std::uint64_t dropped_when_warned_ = 0;
};

}  // namespace rmfec::blocks::detail
