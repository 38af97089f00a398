// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "channels/channel.h"
#include "rmfec/modulation.h"

namespace rmfec::detail {

/// Sends whole words: interleaver, mapper, fading, noise, demapper and de-interleaver. Each word
/// starts a symbol and a fade, so words are independent. Random bits fill its last symbol.
class WordChannel {
 public:
  /// The gain is Rayleigh, new after each `fade_length` symbols. With 0 it is always 1.
  WordChannel(Modulation modulation, std::size_t word_bits, std::size_t fade_length,
              bool interleave);

  std::size_t word_bits() const { return order_.size(); }

  /// Sends words [first, first + count), at the level and with the random streams of `channel`.
  void transmit(const Channel& channel, std::uint64_t first, std::size_t count,
                const std::uint8_t* words, float* llr) const;

 private:
  Modulation modulation_;
  std::size_t fade_length_;
  std::vector<std::uint32_t> order_;
};

}  // namespace rmfec::detail
