// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace rmfec::detail {

/// The 32-bit FNV-1a hash of little-endian 32-bit numbers.
struct Fnv {
  std::uint32_t hash = 2166136261U;

  void add(std::size_t number) {
    for (unsigned shift = 0; shift < 32; shift += 8)
      hash = (hash ^ static_cast<std::uint8_t>(number >> shift)) * 16777619U;
  }
};

}  // namespace rmfec::detail
