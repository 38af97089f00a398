// SPDX-License-Identifier: GPL-3.0-or-later
// Invertible linear maps of the position bits that keep a code.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "codes/code_tree.h"

namespace rmfec::detail {

/// The sizes of the runs of position bits, from the highest bit down, within which every invertible
/// linear map keeps the mother code. For rm(r,m) it is one run of m.
std::vector<std::size_t> block_profile(const CodeTree& code);

/// The same for the code of one node.
std::vector<std::size_t> block_profile(const CodeTree& code, const Node& node);

/// A fixed sequence of such maps, the identity first. No two decode alike by their mere form.
class Automorphisms {
 public:
  /// It is shorter than `most` if the code has too few different maps.
  Automorphisms(const CodeTree& code, std::size_t most);

  std::size_t size() const { return size_; }

  /// Where each map sends position 2^bit. A vector's worth of zeros follows.
  const std::uint16_t* images_of_bit(std::size_t bit) const { return images_[bit].data(); }

  /// Writes where a map sends each position.
  void list_places(std::size_t map, std::uint16_t* places) const;

 private:
  std::size_t size_ = 0;
  std::vector<std::vector<std::uint16_t>> images_;
};

}  // namespace rmfec::detail
