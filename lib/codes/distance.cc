// SPDX-License-Identifier: GPL-3.0-or-later
#include "codes/distance.h"

#include <algorithm>
#include <vector>

#include "codes/encoder.h"
#include "core/support.h"

namespace rmfec::detail {
namespace {

using PackedWord = std::vector<std::uint64_t>;

/// The most 64-bit operations that a search for light words may take.
constexpr std::size_t kSearchBudget = std::size_t{1} << 23;
constexpr std::size_t kNoWord = std::size_t{1} << 24;

std::vector<PackedWord> generator_rows(const CodeTree& code) {
  const std::size_t n = code.n();
  const std::size_t k = code.k();
  std::vector<std::uint8_t> identity(k * k);
  for (std::size_t i = 0; i < k; ++i) identity[i * k + i] = 1;
  std::vector<std::uint8_t> words(k * n);
  make_encoder(code)->encode(identity.data(), k, words.data());
  std::vector<PackedWord> rows(k, PackedWord((n + 63) / 64));
  for (std::size_t row = 0; row < k; ++row) {
    for (std::size_t i = 0; i < n; ++i) {
      rows[row][i / 64] |= std::uint64_t{words[row * n + i]} << (i % 64);
    }
  }
  return rows;
}

/// Adds `row` to `word` and returns the new weight.
std::size_t add_row(const PackedWord& row, PackedWord& word) {
  std::size_t weight = 0;
  for (std::size_t i = 0; i < word.size(); ++i) weight += bit_count(word[i] ^= row[i]);
  return weight;
}

std::size_t lightest_of_all(const std::vector<PackedWord>& rows) {
  PackedWord word(rows.front().size());
  std::size_t lightest = kNoWord;
  for (std::size_t step = 1; (step >> rows.size()) == 0; ++step) {  // in Gray-code order
    lightest = std::min(lightest, add_row(rows[lowest_bit(step)], word));
  }
  return lightest;
}

std::size_t lightest_of_one_or_two(const std::vector<PackedWord>& rows) {
  std::size_t lightest = kNoWord;
  PackedWord word;
  for (std::size_t first = 0; first < rows.size(); ++first) {
    for (std::size_t second = 0; second <= first; ++second) {
      word = second == first ? PackedWord(rows[first].size()) : rows[second];
      lightest = std::min(lightest, add_row(rows[first], word));
    }
  }
  return lightest;
}

}  // namespace

// A word whose first non-zero child is not the last weighs at least as much as that child's word.
// Otherwise it repeats the last child's word. A precoder keeps the bound, since it keeps the first
// non-zero position. Plotkin nodes alone attain it.
std::size_t tree_distance(const CodeTree& code, const Node& node) {
  if (node.dimension == 0) return kNoWord;
  if (node.parts == 0) return 1;
  std::size_t bound = node.parts * tree_distance(code, code.child(node, node.parts - 1));
  for (std::size_t j = 0; j + 1 < node.parts; ++j) {
    bound = std::min(bound, tree_distance(code, code.child(node, j)));
  }
  return bound;
}

Distance minimum_distance(const CodeTree& code) {
  const std::size_t mother = tree_distance(code, code.root());
  const std::size_t punctured = code.punctured();
  if (!code.has_chain && !code.precoder && code.crc_bits() == 0 && punctured == 0) {
    return {mother, true};
  }
  const std::size_t bound = mother > punctured ? mother - punctured : 1;
  const std::size_t affordable_words = kSearchBudget / ((code.n() + 63) / 64);
  if (code.k() < 32 && (std::size_t{1} << code.k()) <= affordable_words) {
    return {lightest_of_all(generator_rows(code)), true};
  }
  const bool attained = code.k() * code.k() <= affordable_words &&
                        lightest_of_one_or_two(generator_rows(code)) == bound;
  return {bound, attained};
}

}  // namespace rmfec::detail
