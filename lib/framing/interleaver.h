// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

namespace rmfec::detail {

/// For each bit of a run of codewords, its place in the order of sending. The words take turns.
/// Neighbouring bits of a Reed-Muller word fail together, so each word is read with a stride of
/// 0.382 of its length. That is the golden section, which spreads every run of bits evenly.
inline std::vector<std::uint32_t> interleaved_places(std::size_t words, std::size_t word_bits) {
  std::size_t stride = word_bits * 382 / 1000;
  while (std::gcd(stride, word_bits) != 1) ++stride;
  std::vector<std::uint32_t> places(words * word_bits);
  for (std::size_t turn = 0; turn < word_bits; ++turn) {
    const std::size_t bit = turn * stride % word_bits;
    for (std::size_t word = 0; word < words; ++word) {
      places[word * word_bits + bit] = turn * words + word;
    }
  }
  return places;
}

}  // namespace rmfec::detail
