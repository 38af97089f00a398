// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "codes/code_tree.h"

namespace rmfec::detail {

/// The tree's transform on bits of the mother code, packed 64 to a word, as SC decoding undoes it.
class PackedTree {
 public:
  explicit PackedTree(const CodeTree& code);

  /// The size of a frame.
  std::size_t words() const { return information_.size(); }

  /// Turns n packed bits into those of the mother code, with `punctured` in the punctured places.
  void to_mother_code(std::uint64_t* bits, bool punctured);

  /// Whether SC decoding meets an information bit that is hidden from it, if these `count` of the n
  /// bits are erased. If not, the others determine the word. It spoils the bits.
  bool hides_information(std::uint64_t* erased, std::size_t count) {
    return count >= distance_ && propagate(erased);
  }

  /// Whether a frozen bit shows that no codeword has these bits, where they are not erased. False
  /// proves nothing. It takes the mother code's bits, and spoils them.
  bool contradicts(std::uint64_t* ones, std::uint64_t* erased) const;

 private:
  /// An Addition, or several that are alike, on the bits of `mask` in one word.
  struct ShortStep {
    std::uint64_t mask;
    std::uint32_t shift;
  };

  bool propagate(std::uint64_t* erased);
  template <class Step>
  void across_words(std::uint64_t* bits, const Step& step) const;
  template <class Step>
  std::uint64_t within_word(std::size_t word, std::uint64_t bits, const Step& step) const;

  const CodeTree& code_;
  /// No codeword has fewer ones among its sent bits.
  std::size_t distance_;
  std::vector<Addition> long_steps_;
  // For each word:
  std::vector<std::vector<ShortStep>> short_steps_;
  std::vector<std::uint64_t> information_;
  std::vector<std::uint64_t> always_zero_;
  std::vector<std::uint64_t> punctured_;
  std::vector<int> fewest_to_hide_;
  std::vector<std::uint64_t> spare_;
};

/// Whether puncturing alone hides an information bit from SC decoding.
bool punctures_information(const CodeTree& code);

}  // namespace rmfec::detail
