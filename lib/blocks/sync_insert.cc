// SPDX-License-Identifier: GPL-3.0-or-later
#include <cmath>

#include "blocks/base/frame_cutter.h"
#include "blocks/base/marker_block.h"
#include "blocks/base/packing_check.h"
#include "rmfec/blocks/frame_sync.h"
#include "rmfec/frame_sync.h"

namespace rmfec::blocks {
namespace {

using namespace detail;

class SyncInsert : public MarkerBlock<CodingBlock> {
 public:
  SyncInsert(const Code& code, const Modulation& modulation, const Framing& framing)
      : MarkerBlock("rmfec_sync_insert", 1, {1, 1, framing.packed}, code, framing.code_tag),
        modulation_(modulation),
        framing_(framing),
        frame_key_(key_or_nil(framing.frame_tag)),
        input_{code.n(), 1, framing.packed},
        cutter_(input_, framing, Padding::none),
        inserter_(code, modulation),
        packing_(framing.packed, d_logger) {}

  bool start() override {
    packing_.check_writer(*this, 0);
    drops_.add(cutter_.partial_values(), "bit", kRestarted);
    return MarkerBlock::start();
  }

 private:
  void begin_stream(const Code& code) override {
    input_.values = code.n();
    cutter_ = FrameCutter(input_, framing_, Padding::none);
    inserter_ = MarkerInserter(code, modulation_);
    packet_words_left_ = 0;
  }

  bool is_within_word() const override {
    return cutter_.partial_values() > 0 || cutter_.packet_items_left() > 0;
  }

  std::size_t take(const void* items, std::size_t count,
                   const std::vector<gr::tag_t>& tags) override {
    // Ending on a word gives a setter's code its chance.
    const std::size_t over =
        (cutter_.partial_values() + count * input_.values_per_item()) % input_.values;
    if (!input_.packed && over < count) count -= over;
    const std::size_t taken = cutter_.take(items, count, tags, SIZE_MAX);
    send_words(false);
    return taken;
  }

  void end_stream() override {
    cutter_.close_frame();
    send_words(true);
  }

  void send_words(bool is_last) {
    const std::size_t count = cutter_.whole_frames();
    const auto* data = static_cast<const std::uint8_t*>(cutter_.data());
    words_.assign(data, data + count * input_.values);
    packing_.check_values(words_.data(), words_.size());
    const std::vector<Mark> marks = cutter_.release();
    bits_.clear();
    auto mark = marks.begin();
    for (std::size_t word = 0; word < count; ++word) {
      const auto first = mark;
      for (; mark != marks.end() && mark->frame <= word; ++mark) {
        if (mark->kind == Mark::Kind::length) begin_packet(*mark);
      }
      const std::size_t from = bits_.size();
      inserter_.insert(&words_[word * input_.values], 1, bits_);
      if (packet_words_left_ > 0 && --packet_words_left_ == 0) inserter_.finish(bits_);
      std::for_each(first, mark, [&](const Mark& one) {
        // A mapper would start a new symbol at a frame tag.
        if (one.kind != Mark::Kind::tag || one.tag.key == frame_key_) return;
        tag_value(from + std::llround(one.place * (bits_.size() - from - 1)), one.tag);
      });
    }
    if (is_last) inserter_.finish(bits_);
    queue(bits_.data(), bits_.size(), count);
    drops_.add(cutter_.collect_dropped(), "bit",
               "a partial word, where a word is " + std::to_string(input_.values));
  }

  /// Silence may follow a packet, so it is a stream of its own.
  void begin_packet(const Mark& mark) {
    inserter_.finish(bits_);
    packet_words_left_ = mark.packet_frames;
    if (packet_words_left_ == 0) return;
    gr::tag_t tag = mark.tag;
    tag.value = pmt::from_long(
        static_cast<long>(inserter_.stream_bits(packet_words_left_) / input_.values_per_item()));
    tag_value(bits_.size(), tag);
  }

  Modulation modulation_;
  Framing framing_;
  pmt::pmt_t frame_key_;
  Port input_;
  FrameCutter cutter_;
  MarkerInserter inserter_;
  PackingCheck packing_;
  std::size_t packet_words_left_ = 0;
  std::vector<std::uint8_t> words_;
  std::vector<std::uint8_t> bits_;
};

}  // namespace

std::shared_ptr<CodingBlock> make_sync_insert(const Code& code, const Modulation& modulation,
                                              const Framing& framing) {
  return gnuradio::make_block_sptr<SyncInsert>(code, modulation, framing);
}

}  // namespace rmfec::blocks
