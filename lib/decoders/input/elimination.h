// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "codes/crc_terms.h"
#include "decoders/engine.h"

namespace rmfec::detail {

/// Maximum-likelihood erasure decoding, which takes every sign for certain. It is SC decoding with
/// inactivation (Coşkun, Neu and Pfister): an erased information bit becomes an unknown, a frozen
/// bit or a CRC bit gives an equation, and Gaussian elimination solves them.
class Elimination {
 public:
  explicit Elimination(Workspace& workspace);

  struct Solution {
    /// A codeword of the mother code that agrees with every sign, or null if none was found.
    const std::uint8_t* word = nullptr;
    /// Whether no two codewords are alike in all of the bits that are not erased.
    bool determined = false;
  };

  /// Takes n soft values. Without `find_rank` it may give up at the first contradiction.
  /// With more unknowns than it has room for, at least 500, it finds neither word nor rank.
  Solution solve(const float* llr, bool find_rank);

 private:
  /// A bit's share in 64 terms at once. Term 0 is the received bits, and term j the j-th unknown.
  using Terms = std::uint64_t;

  void sweep(const float* llr, std::size_t block);
  void visit(const Node& node, std::size_t at, Terms* word);
  void visit_leaf(const Node& node, std::size_t at, Terms* word);
  Terms next_unknown();
  void add_equation(Terms terms);
  /// Returns the rank, and notes a contradiction.
  std::size_t reduce(std::size_t blocks);
  Terms* equation(std::size_t index) const { return &equations_[index * most_blocks_]; }

  Workspace& workspace_;
  const CodeTree& code_;
  std::vector<CrcTerm> crc_terms_;
  std::size_t most_blocks_;

  // A node of length m has its inputs from index m on.
  Scratch<std::uint8_t> known_;
  Scratch<Terms> values_;
  Scratch<Terms> word_;
  Scratch<Terms> fed_;
  Scratch<std::uint8_t> bits_;
  Scratch<Terms> equations_;
  /// For each term, the equation whose highest term it is.
  Scratch<const Terms*> pivots_;
  std::vector<Terms> solution_;

  // The state of a sweep.
  std::size_t block_ = 0;
  std::size_t unknowns_ = 0;
  std::size_t equation_count_ = 0;
  const Precoder::Link* link_ = nullptr;
  bool contradicted_ = false;
  bool stops_early_ = false;
};

}  // namespace rmfec::detail
