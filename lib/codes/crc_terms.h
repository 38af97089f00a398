// SPDX-License-Identifier: GPL-3.0-or-later
// A code's CRC is linear, so its syndrome is a sum of one term for each bit that is 1.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "codes/code_tree.h"

namespace rmfec::detail {

/// A syndrome's bytes, the lowest first.
using CrcTerm = std::array<std::uint8_t, 4>;

/// The terms of the information bits. Those of the message alone add up to its CRC, whose highest
/// bit comes first in the word.
std::vector<CrcTerm> crc_terms_of_information(const CodeTree& code);

/// The terms of the mother code's bits. Both are empty for a code without a CRC.
std::vector<CrcTerm> crc_terms_of_word(const CodeTree& code);

}  // namespace rmfec::detail
