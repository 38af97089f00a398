// SPDX-License-Identifier: GPL-3.0-or-later
// The additive scrambler, which keeps any data from making a tone.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace rmfec::detail {

/// Bits [first, first + count) of the PRBS-23 sequence s[i] = s[i - 23] ^ s[i - 18], which starts
/// with the 23 bits of `seed`.
inline std::vector<std::uint8_t> scrambler_bits(std::uint32_t seed, std::size_t first,
                                                std::size_t count) {
  std::vector<std::uint8_t> bits(count);
  std::uint32_t window = seed;  // the next 23 bits, the earliest at bit 22
  for (std::size_t i = 0; i < first + count; ++i) {
    const std::uint32_t bit = (window >> 22) & 1;
    window = (window << 1) | (bit ^ ((window >> 17) & 1));
    if (i >= first) bits[i - first] = bit;
  }
  return bits;
}

}  // namespace rmfec::detail
