// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <deque>
#include <type_traits>

#include "blocks/base/code_follower.h"
#include "blocks/base/drop_log.h"
#include "blocks/base/port.h"
#include "blocks/base/stream_end.h"
#include "core/support.h"
#include "rmfec/blocks/modulation.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

/// Every item comes out, and every tag keeps its offset. So both directions cut their streams into
/// the same groups: a tag, a packet's end or the stream's end closes a group of fewer words, and
/// what fills no word passes as it is.
template <typename Item>
class Interleaver : public InterleaverBlock {
 public:
  Interleaver(bool inverse, std::int64_t word_bits, std::int64_t depth, const Framing& framing)
      : InterleaverBlock(inverse ? "rmfec_deinterleaver" : "rmfec_interleaver",
                         gr::io_signature::make(1, 1, sizeof(Item)),
                         gr::io_signature::make(1, 1, sizeof(Item))),
        inverse_(inverse),
        depth_(positive("depth", depth)),
        word_bits_(checked(word_bits)),
        frame_key_(key_or_nil(framing.frame_tag)),
        length_key_(key_or_nil(framing.length_tag)),
        follower_(framing.code_tag, d_logger),
        drops_(d_logger) {
    if (framing.packed) rmfec::detail::refuse("an interleaver takes unpacked bits");
    set_tag_propagation_policy(TPP_DONT);
  }

  void set_word_bits(std::int64_t word_bits) override { follower_.request(checked(word_bits)); }

  bool start() override {
    drops_.add(group_.size() + ready_.size() - sent_, "value", kRestarted);
    group_.clear();
    ready_.clear();
    held_tags_.clear();
    sent_ = taken_ = written_ = packet_left_ = 0;
    follower_.start(encoders_before(*this, 0));
    const auto writer = std::dynamic_pointer_cast<const LinkEnd>(writer_of(*this, 0));
    if (std::is_integral_v<Item> && writer && writer->framing.packed && !warned_) {
      warned_ = true;
      d_logger->warn("the block before this one has Packed Bits, but this takes one bit a byte");
    }
    return true;
  }

  bool stop() override {
    drops_.flush();
    return true;
  }

  void forecast(int /*outputs*/, gr_vector_int& required) override {
    required[0] = sent_ < ready_.size() || stream_has_ended(*this, 0) ? 0 : 1;
  }

  int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                   gr_vector_void_star& outputs) override {
    if (sent_ == ready_.size()) {
      ready_.clear();
      sent_ = 0;
      if (stream_has_ended(*this, 0)) {
        close_group();
        if (ready_.empty()) return WORK_DONE;
      } else {
        take(static_cast<const Item*>(inputs[0]), static_cast<std::size_t>(available[0]));
      }
    }
    const std::size_t count = std::min(static_cast<std::size_t>(room), ready_.size() - sent_);
    std::copy_n(ready_.data() + sent_, count, static_cast<Item*>(outputs[0]));
    for (; !held_tags_.empty() && held_tags_[0].offset < written_ + count; held_tags_.pop_front()) {
      held_tags_[0].offset += nitems_written(0) - written_;
      add_item_tag(0, held_tags_[0]);
    }
    sent_ += count;
    written_ += count;
    return static_cast<int>(count);
  }

 private:
  static constexpr std::size_t kMostItems = std::size_t{1} << 22U;

  static std::size_t positive(const char* name, std::int64_t value) {
    if (value < 1) rmfec::detail::refuse(name, " must be 1 or more, not ", value);
    return static_cast<std::size_t>(value);
  }

  std::size_t checked(std::int64_t word_bits) const {
    if (positive("word_bits", word_bits) > kMostItems / depth_) {
      rmfec::detail::refuse("word_bits times depth must be at most ", kMostItems, ", not ",
                            word_bits, " times ", depth_);
    }
    return static_cast<std::size_t>(word_bits);
  }

  /// A code tag may bring words too long for the full depth.
  std::size_t group_items() const { return std::min(depth_, kMostItems / word_bits_) * word_bits_; }

  void take(const Item* items, std::size_t count) {
    const std::uint64_t first = nitems_read(0);
    get_tags_in_range(tags_, 0, first, first + count);
    std::stable_sort(tags_.begin(), tags_.end(), gr::tag_t::offset_compare);
    if (const auto bits = follower_.take_request(); bits && *bits != word_bits_) next_bits_ = bits;
    auto tag = tags_.begin();
    for (std::size_t done = 0; done < count;) {
      for (; tag != tags_.end() && tag->offset == first + done; ++tag) {
        follow(*tag);
        held_tags_.emplace_back(*tag).offset = taken_ + done;
      }
      if (next_bits_ && boundary_is_behind(group_.size() % word_bits_, word_bits_)) {
        permute_whole_words();
        word_bits_ = *std::exchange(next_bits_, std::nullopt);
        order_.clear();
        while (group_.size() >= group_items()) permute(group_items());
      }
      const std::size_t unit = next_bits_ ? word_bits_ : group_items();
      std::size_t run = (tag == tags_.end() ? count : tag->offset - first) - done;
      run = std::min(run, unit - group_.size() % unit);
      if (packet_left_ > 0) run = std::min(run, packet_left_);
      group_.insert(group_.end(), items + done, items + done + run);
      done += run;
      const bool packet_ends = packet_left_ > 0 && (packet_left_ -= run) == 0;
      if (packet_ends || group_.size() == group_items()) close_group();
    }
    taken_ += count;
    consume_each(static_cast<int>(count));
  }

  void follow(const gr::tag_t& tag) {
    if (const std::size_t length = packet_items(tag, length_key_); length > 0) {
      close_group();
      packet_left_ = length;
    } else if (tag.key == frame_key_) {
      // Within a packet the other end may not see this tag, as a mapper cannot start a symbol
      // there.
      if (packet_left_ == 0 || group_.size() % word_bits_ != 0) close_group();
    } else if (tag.key == follower_.key()) {
      if (const std::optional<Code> code = follower_.read(tag)) next_bits_ = code->n();
    }
  }

  void close_group() {
    permute_whole_words();
    ready_.insert(ready_.end(), group_.begin(), group_.end());
    group_.clear();
  }

  void permute_whole_words() { permute(group_.size() - group_.size() % word_bits_); }

  void permute(std::size_t size) {
    if (size == 0) return;
    if (order_.size() != size) order_ = interleaver_order(word_bits_, size / word_bits_);
    ready_.resize(ready_.size() + size);
    Item* out = ready_.data() + ready_.size() - size;
    const Item* in = group_.data();
    const std::uint32_t* order = order_.data();
    if (inverse_) {
      for (std::size_t i = 0; i < size; ++i) out[order[i]] = in[i];
    } else {
      for (std::size_t i = 0; i < size; ++i) out[i] = in[order[i]];
    }
    group_.erase(group_.begin(), group_.begin() + static_cast<std::ptrdiff_t>(size));
  }

  bool inverse_;
  std::size_t depth_;
  std::size_t word_bits_;
  std::optional<std::size_t> next_bits_;
  pmt::pmt_t frame_key_;
  pmt::pmt_t length_key_;
  CodeFollower<std::size_t> follower_;
  DropLog drops_;
  bool warned_ = false;
  std::vector<std::uint32_t> order_;
  std::vector<Item> group_;
  std::vector<Item> ready_;
  std::size_t sent_ = 0;  // of ready_
  std::size_t packet_left_ = 0;
  // The items in and out since the start, by which the held tags count.
  std::uint64_t taken_ = 0;
  std::uint64_t written_ = 0;
  std::vector<gr::tag_t> tags_;
  std::deque<gr::tag_t> held_tags_;
};

template <typename... Arguments>
std::shared_ptr<InterleaverBlock> make_either(bool soft, const Arguments&... arguments) {
  if (soft) return gnuradio::make_block_sptr<Interleaver<float>>(arguments...);
  return gnuradio::make_block_sptr<Interleaver<std::uint8_t>>(arguments...);
}

}  // namespace

std::shared_ptr<InterleaverBlock> make_interleaver(bool soft, std::int64_t word_bits,
                                                   std::int64_t depth, const Framing& framing) {
  return make_either(soft, false, word_bits, depth, framing);
}

std::shared_ptr<InterleaverBlock> make_deinterleaver(bool soft, std::int64_t word_bits,
                                                     std::int64_t depth, const Framing& framing) {
  return make_either(soft, true, word_bits, depth, framing);
}

}  // namespace rmfec::blocks
