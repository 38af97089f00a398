// SPDX-License-Identifier: GPL-3.0-or-later
// How well soft values of unknown scale fit a word. These are the loops of the Judge.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "codes/code_tree.h"

namespace rmfec::detail {

/// It holds one frame's agreements: each soft value, positive where it has the word's sign. Their
/// unit is the largest value against the word. It serves one thread.
class WordFit {
 public:
  struct Summary {
    /// The unit, on the scale of the input. If it is 0 or infinite, nothing else is set.
    float unit = 0;
    /// How many values are not erased, and the sums of their powers.
    float count = 0;
    float sum = 0;
    float squares = 0;
    float cubes = 0;
    /// How many go against the word, and the sum of their sizes.
    float against = 0;
    float discrepancy = 0;
  };
  /// What the discrepancy of the word sent would be like, if a scale made the values true LLRs.
  struct Expectation {
    float mean = 0;
    float variance = 0;
    /// -ln P(every sign is right), where an erasure counts as a coin toss.
    float cost_of_signs = 0;
  };

  virtual ~WordFit() = default;

  /// Takes n soft values and the word's n bits.
  virtual Summary load(const float* llr, const std::uint8_t* word) = 0;
  virtual Expectation expect(float scale) const = 0;
  /// The estimated probability of all other words of the mother code, over that of this one. It is
  /// their mean over all codes with this information set and random dynamic frozen bits.
  virtual double odds_of_others(float scale) = 0;
};

std::unique_ptr<WordFit> make_word_fit(const CodeTree& code);

}  // namespace rmfec::detail
