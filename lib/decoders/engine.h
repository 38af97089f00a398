// SPDX-License-Identifier: GPL-3.0-or-later
// What every decoding algorithm implements. Engines work on the mother code, from soft values to
// codewords; rate matching, the CRC, messages and threads are the Decoder's business.
//
// Soft values are any floats: positive means 1, NaN is an erasure, infinity is certainty.
// An engine allocates when it is made, serves one thread, and its CodeTree outlives it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "codes/code_tree.h"
#include "core/cancellation.h"

namespace rmfec::detail {

/// Decides on one word for each frame.
class Engine {
 public:
  virtual ~Engine() = default;
  /// `llr` and `words` are frames × CodeTree::length(). The words are codewords, as 0 and 1.
  virtual void decode(const float* llr, std::size_t frames, std::uint8_t* words) = 0;
};

/// What the caller of a list search will ask for afterwards.
enum class Goal {
  best,  // word(0) only, so the search may cut corners that cannot change it
  list,  // any word
  soft,  // any word, and missed_odds(); the input is true LLRs
};

/// Finds a list of likely words for one frame.
class ListSearch {
 public:
  virtual ~ListSearch() = default;
  /// Returns the number of words found, at least 1. They are distinct.
  virtual std::size_t search(const float* llr, Goal goal) = 0;
  /// Writes a word of the last search as 0 and 1. Rank 0 is the most likely.
  virtual void word(std::size_t rank, std::uint8_t* bits) = 0;
  /// The estimated probability of all codewords outside the list, over that of the words in it.
  /// A dropped path counts with its probability, less a cost for the frozen positions ahead of it.
  virtual double missed_odds() const = 0;
  /// By how many nats a word of the last search beats what the best dropped path is expected to
  /// end with. Only the adaptive decoder's searches know it.
  virtual double margin(std::size_t /*rank*/) const { return 0; }
};

/// limits[j] is the number of paths kept once information position j (in decoding order) is
/// decided.
using ListLimits = std::vector<std::uint32_t>;

}  // namespace rmfec::detail
