// SPDX-License-Identifier: GPL-3.0-or-later
// What the marker inserter and the frame synchroniser share: a queue for an output that keeps no
// fixed ratio to the input, and a code whose change ends one stream and begins the next.
#pragma once

#include <gnuradio/io_signature.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <mutex>
#include <string>
#include <vector>

#include "blocks/base/code_follower.h"
#include "blocks/base/drop_log.h"
#include "blocks/base/frame_joiner.h"
#include "blocks/base/stream_end.h"

namespace rmfec::blocks::detail {

/// `Interface` is a CodingBlock.
template <typename Interface>
class MarkerBlock : public Interface {
 public:
  std::uint64_t frames() const override { return frames_; }
  std::uint64_t dropped() const override { return drops_.total(); }

  Code code() const override {
    const std::lock_guard lock(mutex_);
    return latest_;
  }

  void set_code(const Code& code) override {
    set_latest(code);
    follower_.request(code);
  }

  bool start() override {
    drops_.add(joiner_.unsent_frames(), "value", kRestarted);
    joiner_ = FrameJoiner(output_);
    marks_.clear();
    has_ended_ = false;
    tag_read_at_.reset();
    follower_.start(encoders_before(*this, 0));
    keep_min_buffer(*this);
    begin_stream(code_);
    return true;
  }

  bool stop() override {
    drops_.flush();
    return true;
  }

  void forecast(int /*outputs*/, gr_vector_int& required) override {
    required[0] = !joiner_.empty() || stream_has_ended(*this, 0) ? 0 : 1;
  }

  int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                   gr_vector_void_star& outputs) override {
    if (joiner_.empty() && !has_ended_) {
      has_ended_ = stream_has_ended(*this, 0);
      if (has_ended_) {
        end_stream();
      } else if (available[0] > 0) {
        read(inputs[0], static_cast<std::size_t>(available[0]));
      }
      drops_.poll();
    }
    if (joiner_.empty() && has_ended_) return gr::block::WORK_DONE;
    const std::size_t count = joiner_.send(outputs[0], static_cast<std::size_t>(room), tags_);
    for (gr::tag_t& tag : tags_) {
      tag.offset += this->nitems_written(0);
      this->add_item_tag(0, tag);
    }
    return static_cast<int>(count);
  }

 protected:
  MarkerBlock(const std::string& name, int input_size, const Port& output, const Code& code,
              const std::string& code_tag)
      : Interface(name, gr::io_signature::make(1, 1, input_size),
                  gr::io_signature::make(1, 1, static_cast<int>(output.value_size))),
        drops_(this->d_logger),
        output_(output),
        joiner_(output),
        follower_(code_tag, this->d_logger),
        code_(code),
        latest_(code) {
    this->set_tag_propagation_policy(gr::block::TPP_DONT);
  }

  virtual void begin_stream(const Code& code) = 0;
  /// Returns how many items it took. The tags are sorted, and their offsets count from `items`.
  virtual std::size_t take(const void* items, std::size_t count,
                           const std::vector<gr::tag_t>& tags) = 0;
  virtual void end_stream() = 0;

  /// Tags a value of the next queue().
  void tag_value(std::size_t place, const gr::tag_t& tag) {
    marks_.push_back({Mark::Kind::tag, place, 0, tag, 0});
  }
  gr::tag_t own_tag(const pmt::pmt_t& key, const pmt::pmt_t& value) {
    gr::tag_t tag;
    tag.key = key;
    tag.value = value;
    tag.srcid = this->alias_pmt();
    return tag;
  }

  /// At most once in each take() or end_stream().
  void queue(const void* values, std::size_t count, std::size_t words) {
    if (count == 0) return;
    if (std::exchange(has_new_code_, false) && !pmt::is_null(follower_.key())) {
      tag_value(0, own_tag(follower_.key(), pmt::intern(code_.spec())));
    }
    std::memcpy(joiner_.prepare(count), values, count * output_.value_size);
    std::stable_sort(marks_.begin(), marks_.end(),
                     [](const Mark& a, const Mark& b) { return a.frame < b.frame; });
    joiner_.commit(count, marks_);
    marks_.clear();
    frames_ += words;
  }

  /// Whether a setter's code has to wait.
  virtual bool is_within_word() const { return false; }

  DropLog drops_;

 private:
  void set_latest(const Code& code) {
    const std::lock_guard lock(mutex_);
    latest_ = code;
  }

  void read(const void* items, std::size_t count) {
    const std::uint64_t first = this->nitems_read(0);
    this->get_tags_in_range(tags_, 0, first, first + count);
    for (gr::tag_t& tag : tags_) tag.offset -= first;
    std::stable_sort(tags_.begin(), tags_.end(), gr::tag_t::offset_compare);

    std::optional<Code> next = is_within_word() ? std::nullopt : follower_.take_request();
    // The first item may be offered more than once.
    const bool is_new = std::exchange(tag_read_at_, first) != first;
    for (const gr::tag_t& tag : tags_) {
      if (tag.key != follower_.key()) continue;
      if (tag.offset > 0) {
        count = std::min<std::size_t>(count, tag.offset);
      } else if (const std::optional<Code> code = is_new ? follower_.read(tag) : std::nullopt) {
        set_latest(*code);
        next = code;
        has_new_code_ = true;
      }
    }
    if (next && next->spec() != code_.spec()) {
      has_new_code_ = false;
      end_stream();
      begin_stream(code_ = *next);
      has_new_code_ = true;
      return;
    }
    const auto is_unwanted = [&](const gr::tag_t& tag) {
      return tag.offset >= count || tag.key == follower_.key();
    };
    tags_.erase(std::remove_if(tags_.begin(), tags_.end(), is_unwanted), tags_.end());
    this->consume_each(static_cast<int>(take(items, count, tags_)));
  }

  Port output_;
  FrameJoiner joiner_;
  CodeFollower<Code> follower_;
  Code code_;
  mutable std::mutex mutex_;
  Code latest_;
  std::optional<std::uint64_t> tag_read_at_;
  bool has_new_code_ = false;
  bool has_ended_ = false;
  std::vector<gr::tag_t> tags_;
  std::vector<Mark> marks_;
  std::atomic<std::uint64_t> frames_ = 0;
};

}  // namespace rmfec::blocks::detail
