// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace rmfec::detail {

/// limits[j] is the number of paths kept once information bit j, in decoding order, is decided.
using ListLimits = std::vector<std::uint32_t>;

/// What the caller of a list search will ask for afterwards.
enum class Goal {
  list,  // any word
  soft,  // any word, and missed_odds()
};

/// Finds a list of likely words of the mother code, from the true LLRs of its bits.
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
};

}  // namespace rmfec::detail
