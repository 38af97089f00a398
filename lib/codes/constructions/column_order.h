// SPDX-License-Identifier: GPL-3.0-or-later
// The order of a code's columns decides which positions are frozen, and so how long a list it
// needs. It has no effect on the codewords.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/bit_matrix.h"

namespace rmfec::detail {

struct Placement {
  /// The mother code's bit for each column.
  std::vector<std::uint32_t> positions;
  /// Whether the mother code's bit 0 is a punctured overall parity bit. Otherwise the columns fill
  /// its first bits, and the rest is shortened.
  bool extends = false;
};

Placement choose_placement(const BitMatrix& rows);

/// For each row, the input of the polar transform that gives it.
BitMatrix encoder_inputs(const BitMatrix& rows, const Placement& placement);

/// How often SC decoding finds each position erased, on an erasure channel that the best (n,k)
/// code would mostly survive. Their sum over an information set is the number of bits that it has
/// to guess, so a list needs about 2 to that power of paths (Coşkun and Pfister).
std::vector<double> erasure_rates(std::size_t n, std::size_t k);

}  // namespace rmfec::detail
