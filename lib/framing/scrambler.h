// SPDX-License-Identifier: GPL-3.0-or-later
// The additive scrambler, which keeps any data from making a tone.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace rmfec::detail {

/// The outputs of SplitMix64 (Steele, Lea and Flood), most significant bit first. Unlike a shift
/// register's, its sequences are unrelated for any two seeds, and resemble no shift of themselves.
inline std::vector<std::uint8_t> splitmix_bits(std::uint64_t seed, std::size_t count) {
  std::vector<std::uint8_t> bits(count);
  std::uint64_t word = 0;
  for (std::size_t i = 0; i < count; ++i, word <<= 1) {
    if (i % 64 == 0) {
      word = seed += 0x9E3779B97F4A7C15;
      word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9;
      word = (word ^ (word >> 27)) * 0x94D049BB133111EB;
      word ^= word >> 31;
    }
    bits[i] = word >> 63;
  }
  return bits;
}

}  // namespace rmfec::detail
