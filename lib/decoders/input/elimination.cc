// SPDX-License-Identifier: GPL-3.0-or-later
// Everything is linear, so one sweep through the tree follows 64 terms, and further sweeps follow
// further blocks of unknowns. A last sweep puts in the solution.
#include "decoders/input/elimination.h"

#include <algorithm>
#include <array>

#include "core/support.h"

namespace rmfec::detail {
namespace {

/// In place of a block: the sweep that has only term 0, with the unknowns solved.
constexpr std::size_t kSolved = ~std::size_t{0};

/// Room for every unknown up to length 4096. Beyond it there are at most 4095, in 4 MB of
/// equations.
std::size_t blocks_for(const CodeTree& code) {
  constexpr std::size_t kMostWords = 1 << 19;
  const std::size_t equations = code.length() - code.k() + 1;
  return std::min({code.dimension() / 64 + 1, kMostWords / equations, std::size_t{65}});
}

}  // namespace

Elimination::Elimination(Workspace& workspace)
    : workspace_(workspace),
      code_(workspace.code),
      crc_terms_(crc_terms_of_word(code_)),
      most_blocks_(std::max<std::size_t>(blocks_for(code_), 8)),
      known_(2 * code_.length()),
      values_(2 * code_.length()),
      word_(code_.length()),
      fed_(code_.precoder ? code_.length() : 0),
      bits_(code_.length()),
      equations_((code_.length() - code_.k()) * most_blocks_),
      pivots_(64 * most_blocks_),
      solution_(most_blocks_) {}

Elimination::Solution Elimination::solve(const float* llr, bool find_rank) {
  contradicted_ = false;
  stops_early_ = !find_rank;
  sweep(llr, 0);
  const std::size_t blocks = unknowns_ / 64 + 1;
  if ((contradicted_ && stops_early_) || blocks > most_blocks_) return {};
  for (std::size_t block = 1; block < blocks; ++block) sweep(llr, block);
  const bool determined = reduce(blocks) == unknowns_;
  if (contradicted_) return {nullptr, determined};

  if (unknowns_ > 0) {
    std::fill_n(solution_.begin(), blocks, 0);
    solution_[0] = 1;
    for (std::size_t term = 1; term <= unknowns_; ++term) {  // A free unknown stays 0.
      Terms sum = 0;
      for (std::size_t i = 0; pivots_[term] != nullptr && i <= term / 64; ++i)
        sum ^= pivots_[term][i] & solution_[i];
      solution_[term / 64] |= static_cast<Terms>(bit_count(sum) % 2) << (term % 64);
    }
    sweep(llr, kSolved);
  }
  for (std::size_t i = 0; i < code_.length(); ++i) bits_[i] = word_[i] & 1U;
  return {bits_.data(), determined};
}

void Elimination::sweep(const float* llr, std::size_t block) {
  const std::size_t length = code_.length();
  workspace_.spend(4 * length);
  block_ = block;
  unknowns_ = equation_count_ = 0;
  link_ = code_.precoder.links().data();
  std::fill_n(fed_.data(), fed_.size(), 0);
  std::fill_n(&values_[length], length, 0);
  std::fill_n(&known_[length], length, 0);
  for (std::size_t i = length - code_.shortened; i < length; ++i) known_[length + i] = 1;
  for (const std::uint32_t position : code_.also_shortened) known_[length + position] = 1;
  const Terms received = block == 0 || block == kSolved ? 1 : 0;
  for (const std::uint32_t position : code_.rate_matching) {
    known_[length + position] = ((*llr > 0) | (*llr < 0)) ? 1 : 0;
    values_[length + position] = *llr++ > 0 ? received : 0;
  }
  visit(code_.root(), length, word_.data());
  if (contradicted_ && stops_early_) return;
  for (std::size_t bit = 0; bit < code_.crc_bits(); ++bit) {
    Terms sum = 0;
    for (std::size_t i = 0; i < length; ++i)
      sum ^= word_[i] & -Terms{(crc_terms_[i][bit / 8] >> (bit % 8)) & 1U};
    add_equation(sum);
  }
}

void Elimination::visit(const Node& node, std::size_t at, Terms* word) {
  if (contradicted_ && stops_early_) return;
  if (node.length == 1 || node.shape == Shape::frozen || node.shape == Shape::full)
    return visit_leaf(node, at, word);
  const std::size_t size = node.length / node.parts;
  for (std::size_t j = 0; j + 1 < node.parts; ++j) {
    // Part j has taken in those before it, and estimates the sum of the words from child j on.
    const std::uint8_t* known = &known_[at + j * size];
    const Terms* value = &values_[at + j * size];
    std::uint8_t* next_known = &known_[at + (j + 1) * size];
    Terms* next = &values_[at + (j + 1) * size];
    for (std::size_t i = 0; i < size; ++i) {
      known_[size + i] = known[i] & next_known[i];
      values_[size + i] = value[i] ^ next[i];
    }
    Terms* decided = word + j * size;
    visit(code_.child(node, j), size, decided);
    if (contradicted_ && stops_early_) return;
    for (std::size_t i = 0; i < size; ++i) {
      next[i] ^= (next[i] ^ value[i] ^ decided[i]) & (Terms{next_known[i]} - 1);
      next_known[i] |= known[i];
    }
  }
  const std::size_t last = node.length - size;
  visit(code_.child(node, node.parts - 1), at + last, word + last);
  for (std::size_t i = last; i-- > 0;) word[i] ^= word[i + size];
}

void Elimination::visit_leaf(const Node& node, std::size_t at, Terms* word) {
  const Terms fed = node.precoded ? fed_[node.offset] : 0;
  for (std::size_t i = 0; i < node.length; ++i) {
    if (node.dimension == 0) {
      word[i] = fed;
      if (known_[at + i] != 0) add_equation(values_[at + i] ^ fed);
    } else {
      word[i] = known_[at + i] != 0 ? values_[at + i] : next_unknown();
    }
  }
  const Precoder::Link* end = code_.precoder.links().data() + code_.precoder.links().size();
  for (; link_ != end && link_->source == node.offset; ++link_)
    fed_[link_->target] ^= word[0] ^ fed;
}

Elimination::Terms Elimination::next_unknown() {
  const std::size_t term = ++unknowns_;
  if (block_ == kSolved) return (solution_[term / 64] >> (term % 64)) & 1U;
  return term / 64 == block_ ? Terms{1} << (term % 64) : 0;
}

void Elimination::add_equation(Terms terms) {
  if (block_ == kSolved) return;
  if (block_ == 0 && unknowns_ < 64 && terms == 1) contradicted_ = true;
  equation(equation_count_++)[block_] = terms;
}

std::size_t Elimination::reduce(std::size_t blocks) {
  std::fill_n(pivots_.data(), unknowns_ + 1, nullptr);
  std::size_t rank = 0;
  for (std::size_t index = 0; index < equation_count_ && !(contradicted_ && rank == unknowns_);
       ++index) {
    workspace_.spend(rank * blocks / 8);
    Terms* row = equation(index);
    for (std::size_t used = blocks; used > 0;) {
      if (row[used - 1] == 0) {
        --used;
        continue;
      }
      const std::size_t term = 64 * (used - 1) + highest_bit(row[used - 1]);
      if (term == 0) {
        contradicted_ = true;
        break;
      }
      if (pivots_[term] == nullptr) {
        pivots_[term] = row;
        ++rank;
        break;
      }
      for (std::size_t i = 0; i < used; ++i) row[i] ^= pivots_[term][i];
    }
  }
  return rank;
}

}  // namespace rmfec::detail
