// SPDX-License-Identifier: GPL-3.0-or-later
// Small helpers that all of the kernel uses.
#pragma once

#include <cstddef>
#include <cstdint>
#include <sstream>
#include <stdexcept>

namespace rmfec::detail {

/// Throws std::invalid_argument with the parts as its message.
template <typename... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  std::ostringstream message;
  message.imbue(std::locale::classic());
  (message << ... << parts);
  throw std::invalid_argument(message.str());
}

inline int bit_count(std::uint64_t bits) { return __builtin_popcountll(bits); }

/// The place of the lowest set bit, which for a power of two is its logarithm.
inline int lowest_bit(std::uint64_t bits) { return __builtin_ctzll(bits); }

/// The place of the highest set bit.
inline int highest_bit(std::uint64_t bits) { return 63 - __builtin_clzll(bits); }

constexpr std::size_t round_up(std::size_t value, std::size_t step) {
  return (value + step - 1) / step * step;
}

}  // namespace rmfec::detail
