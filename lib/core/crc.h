// SPDX-License-Identifier: GPL-3.0-or-later
// Cyclic redundancy checks of 1 to 32 bits.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace rmfec::detail {

/// A CRC, described as in Williams's Rocksoft model. Its state starts at `initial`, takes one
/// step() for each bit, and gives the check value through finish(). With the defaults, the state
/// is the remainder of message(x) · x^width, the first bit being the highest power.
struct Crc {
  int width;
  /// Bit i is the coefficient of x^i. That of x^width is left out.
  std::uint32_t polynomial;
  std::uint32_t initial = 0;
  std::uint32_t final_xor = 0;
  /// Whether bytes enter least significant bit first, and the check value is mirrored.
  bool reflected = false;

  constexpr std::uint32_t mask() const { return 0xFFFFFFFFU >> (32 - width); }

  /// The state after one more bit, which is 0 or 1.
  constexpr std::uint32_t step(std::uint32_t state, std::uint32_t bit) const {
    const std::uint32_t feedback = (state >> (width - 1)) ^ bit;
    return ((state << 1) ^ (feedback * polynomial)) & mask();
  }

  constexpr std::uint32_t finish(std::uint32_t state) const {
    return (reflected ? mirror(state, width) : state) ^ final_xor;
  }

  /// The check value of bits that are stored one to a byte.
  constexpr std::uint32_t of_bits(const std::uint8_t* bits, std::size_t count) const {
    std::uint32_t state = initial;
    for (std::size_t i = 0; i < count; ++i) state = step(state, bits[i]);
    return finish(state);
  }

  /// The lowest `count` bits of a value, in reverse order.
  static constexpr std::uint32_t mirror(std::uint32_t value, int count) {
    std::uint32_t result = 0;
    for (int i = 0; i < count; ++i) result = (result << 1) | ((value >> i) & 1);
    return result;
  }
};

/// A CRC that takes eight steps at once, by Sarwate's table look-up.
class ByteCrc : public Crc {
 public:
  constexpr explicit ByteCrc(const Crc& crc) : Crc(crc) {
    for (std::uint32_t byte = 0; byte < 256; ++byte) {
      in_order_[byte] = reflected ? mirror(byte, 8) : byte;
      for (int bit = 7; bit >= 0; --bit) table_[byte] = step(table_[byte], (byte >> bit) & 1);
    }
  }

  constexpr std::uint32_t step_bytes(std::uint32_t state, const std::uint8_t* bytes,
                                     std::size_t count) const {
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint32_t leaving = (state << (32 - width)) >> 24;
      state = ((state << 8) & mask()) ^ table_[leaving ^ in_order_[bytes[i]]];
    }
    return state;
  }

 private:
  /// Each byte with the bit that enters first at the top.
  std::array<std::uint8_t, 256> in_order_{};
  /// The state that each such byte leads to from 0.
  std::array<std::uint32_t, 256> table_{};
};

}  // namespace rmfec::detail
