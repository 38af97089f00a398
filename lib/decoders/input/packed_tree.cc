// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/input/packed_tree.h"

#include <algorithm>

#include "codes/distance.h"
#include "core/support.h"

namespace rmfec::detail {
namespace {

void set(std::vector<std::uint64_t>& bits, std::size_t i) {
  bits[i / 64] |= std::uint64_t{1} << (i % 64);
}

/// The long steps of a Plotkin tree. The last three levels stay in registers.
template <class Step>
void butterflies(std::uint64_t* bits, std::size_t words, const Step& step) {
  for (std::size_t half = words / 2; half >= 8; half /= 2) {
    for (std::size_t block = 0; block < words; block += 2 * half) {
      for (std::size_t i = block; i < block + half; ++i) step(bits[i], bits[i + half]);
    }
  }
  for (std::uint64_t* eight = bits; eight != bits + words; eight += 8) {
#pragma GCC unroll 3
    for (std::size_t half = 4; half != 0; half /= 2) {
#pragma GCC unroll 8
      for (std::size_t i = 0; i < 8; ++i) {
        if ((i & half) == 0) step(eight[i], eight[i + half]);
      }
    }
  }
}

}  // namespace

PackedTree::PackedTree(const CodeTree& code)
    : code_(code),
      distance_(std::max(tree_distance(code, code.root()), code.punctured()) - code.punctured()),
      short_steps_((code.length() + 63) / 64),
      information_(short_steps_.size()),
      always_zero_(words()),
      punctured_(words()),
      fewest_to_hide_(words(), 65),
      spare_(words()) {
  for (auto step = code.additions.rbegin(); step != code.additions.rend(); ++step) {
    // A chain's parts of 32 bits can lie in two words.
    if (step->length >= (code.has_chain ? 32 : 64)) {
      long_steps_.push_back(*step);
      continue;
    }
    const std::uint64_t mask = ((std::uint64_t{1} << step->length) - 1) << (step->target % 64);
    std::vector<ShortStep>& steps = short_steps_[step->target / 64];
    if (steps.empty() || steps.back().shift != step->length ||
        (steps.back().mask << step->length & mask) != 0) {
      steps.push_back({0, step->length});
    }
    steps.back().mask |= mask;
  }
  for (std::size_t i = 0; i < code.length() - code.shortened; ++i) set(punctured_, i);
  for (const std::uint32_t i : code.rate_matching)
    punctured_[i / 64] ^= std::uint64_t{1} << (i % 64);
  for (const std::uint32_t i : code.also_shortened)
    punctured_[i / 64] ^= std::uint64_t{1} << (i % 64);
  for (const Node& node : code.nodes) {
    if (node.length > 1) continue;
    if (node.dimension == 0 && !node.precoded) set(always_zero_, node.offset);
    if (node.dimension == 0) continue;
    set(information_, node.offset);
    // Each 1 in its position halves the count of erasures, at least.
    int& fewest = fewest_to_hide_[node.offset / 64];
    fewest = std::min(fewest, code.has_chain ? 1 : 1 << bit_count(node.offset % 64));
  }
}

template <class Step>
void PackedTree::across_words(std::uint64_t* bits, const Step& step) const {
  if (!code_.has_chain && words() >= 8) return butterflies(bits, words(), step);
  constexpr std::uint64_t kHalf = 0xFFFFFFFF;
  for (const auto [target, length] : long_steps_) {
    for (std::size_t i = target / 64; i < (target + length) / 64 && length >= 64; ++i)
      step(bits[i], bits[i + length / 64]);
    if (length >= 64) continue;
    const auto half = [&](std::size_t i) { return (bits[i / 64] >> (i % 64)) & kHalf; };
    std::uint64_t a = half(target);
    std::uint64_t b = half(target + 32);
    step(a, b);
    bits[target / 64] ^= (a ^ half(target)) << (target % 64);
    bits[(target + 32) / 64] ^= (b ^ half(target + 32)) << ((target + 32) % 64);
  }
}

template <class Step>
std::uint64_t PackedTree::within_word(std::size_t word, std::uint64_t bits,
                                      const Step& step) const {
  for (const auto [mask, shift] : short_steps_[word]) {
    std::uint64_t a = bits & mask;
    std::uint64_t b = (bits >> shift) & mask;
    step(a, b);
    bits = (bits & ~(mask | mask << shift)) | a | b << shift;
  }
  return bits;
}

void PackedTree::to_mother_code(std::uint64_t* bits, bool punctured) {
  const std::size_t n = code_.n();
  if (n % 64 != 0) bits[n / 64] &= (std::uint64_t{1} << (n % 64)) - 1;
  std::fill(bits + (n + 63) / 64, bits + words(), 0);
  if (n + code_.shortened == code_.length()) return;
  for (std::size_t word = 0; word < words(); ++word)
    spare_[word] = punctured ? punctured_[word] : 0;
  for (std::size_t word = 0; word < words(); ++word) {
    for (std::uint64_t rest = bits[word]; rest != 0; rest &= rest - 1)
      set(spare_, code_.rate_matching[64 * word + lowest_bit(rest)]);
  }
  std::copy(spare_.begin(), spare_.end(), bits);
}

bool PackedTree::propagate(std::uint64_t* erased) {
  // v is hidden if either half is, and u only if both are.
  const auto step = [](std::uint64_t& a, std::uint64_t& b) {
    const std::uint64_t both = a & b;
    a |= b;
    b = both;
  };
  to_mother_code(erased, true);
  across_words(erased, step);
  for (std::size_t word = 0; word < words(); ++word) {
    if (bit_count(erased[word]) < fewest_to_hide_[word]) continue;
    if ((within_word(word, erased[word], step) & information_[word]) != 0) return true;
  }
  return false;
}

bool PackedTree::contradicts(std::uint64_t* ones, std::uint64_t* erased) const {
  const auto sum = [](std::uint64_t& a, std::uint64_t& b) { a ^= b; };
  const auto either = [](std::uint64_t& a, std::uint64_t& b) { a |= b; };
  across_words(ones, sum);
  across_words(erased, either);
  for (std::size_t word = 0; word < words(); ++word) {
    const std::uint64_t wrong = within_word(word, ones[word], sum) & always_zero_[word];
    if (wrong != 0 && (wrong & ~within_word(word, erased[word], either)) != 0) return true;
  }
  return false;
}

bool punctures_information(const CodeTree& code) {
  if (code.punctured() == 0) return false;
  PackedTree tree(code);
  std::vector<std::uint64_t> none(tree.words());
  return tree.hides_information(none.data(), 0);
}

}  // namespace rmfec::detail
