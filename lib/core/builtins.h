// SPDX-License-Identifier: GPL-3.0-or-later
// All that the kernel takes from GCC and Clang beyond standard C++17.
#pragma once

#include <cstdint>
#include <cstring>

namespace rmfec::detail {

/// Compilers turn this into one instruction where there is one. Elsewhere their built-in is a call.
inline int bit_count(std::uint64_t bits) {
  bits -= (bits >> 1U) & 0x5555555555555555U;
  bits = (bits & 0x3333333333333333U) + ((bits >> 2U) & 0x3333333333333333U);
  return static_cast<int>((((bits + (bits >> 4U)) & 0x0F0F0F0F0F0F0F0FU) * 0x0101010101010101U) >>
                          56U);
}

/// The place of the lowest set bit, which for a power of two is its logarithm.
inline int lowest_bit(std::uint64_t bits) { return __builtin_ctzll(bits); }

/// The place of the highest set bit.
inline int highest_bit(std::uint64_t bits) { return 63 - __builtin_clzll(bits); }

/// Four floats in one vector register, with operators that work on each. Every processor that we
/// build for has such registers, so code that uses them needs no dispatch.
using Float4 = float __attribute__((vector_size(16)));

inline Float4 load_float4(const void* floats) {
  Float4 vector;
  std::memcpy(&vector, floats, sizeof vector);
  return vector;
}

}  // namespace rmfec::detail
