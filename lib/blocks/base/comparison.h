// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <utility>

#include "blocks/base/drop_log.h"
#include "blocks/base/tagged_bits.h"
#include "rmfec/blocks/error_rate.h"

namespace rmfec::blocks::detail {

/// Compares the bits sent with the bits decoded, word by word, and keeps the two aligned.
///
/// Without tags it goes straight on. A tag on the bits sent starts a word, so the padding before it
/// is passed over. At a tag on the decoded bits the decoder may have lost words, or made some from
/// noise. The matching place is then the nearest tag on the bits sent. But that stream may have no
/// tags, and a tag can be lost with its word, so the comparison also searches for the decoded words
/// among the words sent, until one is right. Words that it steps over count as lost, and words that
/// it steps back over are counted anew.
class Comparison {
 public:
  using Position = TaggedBits::Position;
  enum class Need : std::uint8_t { sent, decoded, nothing };

  struct Link {
    std::size_t frame_bits = 1;
    /// The size of the decoder's messages, if a decoder feeds the counter.
    std::optional<std::size_t> word_bits;
    /// Called with the size and the errors of each frame.
    std::function<void(std::size_t, std::size_t)> on_frame;
  };

  Comparison(Link link, const ErrorCounts& counts, DropLog& drops);

  TaggedBits sent;
  TaggedBits decoded;

  /// Compares as far as it can, and says which input it waits for, or that it has finished.
  /// `sent_is_ahead` promises that all bits that have been decoded are in `sent`.
  Need advance(bool sent_is_ahead);

  const ErrorCounts& counts() const { return place_.counts; }
  std::size_t frame_bits() const { return next_frame_bits_; }
  void reset();
  /// From the nearest frame boundary on.
  void resize_frames(std::size_t bits);
  /// Words and frames have this size from the word boundary nearest to a decoded bit on.
  void change_code(Position position, std::size_t bits) { changes_.emplace_back(position, bits); }
  /// Gives up the bits that wait, on an input that has run too far ahead.
  void discard(TaggedBits& input);

 private:
  /// The state before a bit sent, to which the comparison can return.
  struct Place {
    Position position = 0;
    std::size_t in_word = 0;
    ErrorCounts counts;
    // The frame in progress.
    std::size_t filled = 0;
    std::size_t compared = 0;
    std::size_t errors = 0;
  };
  enum class Match : std::uint8_t { no, so_far, yes };

  std::optional<Need> step(bool sent_is_ahead);
  std::optional<Need> skip_padding();
  std::optional<Need> align(bool sent_is_ahead);
  std::optional<Need> run_out();
  void follow_code();

  std::size_t reach() const;
  /// The bits sent from a position to the end of its word.
  std::size_t rest_of_word(Position position, std::size_t in_word) const;
  bool fits_no_worse(Position position) const;
  Match match(Position position, std::size_t in_word) const;
  std::optional<Position> nearest_tag(unsigned kinds) const;
  std::optional<Position> search() const;

  void move_to(Position position);
  /// Counts the next bits sent, up to the end of a word. Without `received` they were lost.
  void pass(std::size_t bits, const std::uint8_t* received);
  void end_frame();

  Link link_;
  DropLog& drops_;
  std::size_t frame_bits_;
  std::size_t next_frame_bits_;
  std::size_t word_bits_;
  Place place_;
  std::deque<Place> history_;
  std::deque<std::pair<Position, std::size_t>> changes_;
  /// The decoded bits that pad the last word or packet, if they have not been passed yet.
  std::optional<std::size_t> padding_;
  /// The first bit sent whose tag has no partner yet.
  Position unpaired_ = 0;
  /// The decoded bits passed over since the bits sent ran out.
  std::size_t surplus_ = 0;
  bool in_packet_ = false;
  bool in_doubt_ = false;
  bool last_was_wrong_ = false;
};

}  // namespace rmfec::blocks::detail
