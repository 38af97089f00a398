// SPDX-License-Identifier: GPL-3.0-or-later
// Decodes the words of the named modes, on a budget of candidates and of work.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "framing/fitted_code.h"
#include "framing/recent.h"
#include "rmfec/packet.h"

namespace rmfec::detail {

/// The LLRs of one word after the other, for each guess at the channel that is worth a try.
/// It returns nothing after the last guess. The likeliest comes first.
using Guesses = std::function<std::optional<std::vector<float>>(std::size_t index)>;

/// Each guess gets the short lists. The first also gets the long lists, for words that are left.
///
/// A wrong word passes its CRC once in 2^32 candidates, so their number bounds the false accepts.
/// The short lists have 4 + 32, and the default decoder at most 1 + 4 + 16 + 32 + 256 + 2048. A
/// receiver may try two headers on one burst, and gives only one of them the long lists. That is
/// 2 · kMostGuesses · 36 + 2357 = 2573 candidates, or 6.0e-7 false accepts for a failed burst.
class FittedDecoder {
 public:
  static constexpr std::size_t kMostGuesses = 3;

  /// Throws std::invalid_argument on options that fit not even a short word.
  explicit FittedDecoder(DecoderOptions options);

  struct Outcome {
    Packet packet;
    /// The index of the last guess that gave a word.
    std::size_t guess = 0;
    /// Whether the long lists ran and failed, which takes milliseconds.
    bool spent_long_lists = false;
  };
  Outcome decode(const WordPlan& plan, std::size_t bytes, const Guesses& guesses, bool long_lists);

  /// As Decoder::set_interrupt_check().
  void set_interrupt_check(std::function<void()> check);

 private:
  class Words;

  /// With a list size of 0, the one that the options give.
  Decoder& decoder(const WordPlan& plan, std::size_t list_size);

  DecoderOptions options_;
  /// If the user has named a decoder, it takes the place of all lists, and of the budget.
  bool is_named_;
  Recent<std::pair<WordPlan::Key, std::size_t>, Decoder> decoders_;
  std::function<void()> interrupt_check_ = [] {};
};

}  // namespace rmfec::detail
