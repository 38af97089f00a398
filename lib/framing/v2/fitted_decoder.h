// SPDX-License-Identifier: GPL-3.0-or-later
// Decodes the words of the named modes, on a budget of candidates and of work.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "framing/guesses.h"
#include "framing/v2/fitted_code.h"
#include "framing/v2/recent.h"

namespace rmfec::detail {

/// Each guess gets the short lists. The best also gets the long lists, for words that are left.
///
/// A wrong word passes its CRC once in 2^32 candidates, so their number bounds the false accepts.
/// The short lists have 4 + 32 and the long ones at most 1024, and a decoder may try very uneven
/// LLRs at 3 scales. Beside kMostGuesses, a burst may get 2 in a retry and 2 under a second header,
/// with no long list. That is 3 · (11 · 36 + 1024) = 4260 candidates, or 9.9e-7 for a burst.
class FittedDecoder {
 public:
  static constexpr std::size_t kMostGuesses = 7;

  /// Throws std::invalid_argument on options that fit not even a short word.
  explicit FittedDecoder(DecoderOptions options);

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
