// SPDX-License-Identifier: GPL-3.0-or-later
// Numbers in arrays that hold one bit to a byte, most significant first.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace rmfec::detail {

inline void append_field(std::vector<std::uint8_t>& bits, std::size_t value, std::size_t width) {
  while (width-- > 0) bits.push_back((value >> width) & 1);
}

inline std::uint32_t read_field(const std::uint8_t* bits, std::size_t width) {
  std::uint32_t value = 0;
  for (std::size_t i = 0; i < width; ++i) value = (value << 1) | bits[i];
  return value;
}

}  // namespace rmfec::detail
