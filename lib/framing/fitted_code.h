// SPDX-License-Identifier: GPL-3.0-or-later
// The polar code that a named mode fits to a payload (docs/burst-format.md).
#pragma once

#include <cstddef>
#include <cstdint>
#include <tuple>
#include <vector>

#include "framing/modes.h"
#include "rmfec/code.h"

namespace rmfec::detail {

/// A payload is cut into equal words, each with a CRC of its own.
struct WordPlan {
  WordPlan(const Mode& mode, std::size_t bytes);

  std::size_t words;
  std::size_t message_bits;
  /// The last `sent_bits` of each codeword's `length` are sent.
  std::size_t sent_bits;
  std::size_t length;
  std::int64_t design_mean;
  /// Only a test of the CRC's strength lowers this.
  std::size_t crc_bits = 32;

  /// Equal for plans with the same code.
  using Key = std::tuple<std::size_t, std::size_t, std::int64_t, std::size_t>;
  Key key() const { return {message_bits, sent_bits, design_mean, crc_bits}; }

  /// The code of one word, before puncturing. The latest are kept, as a design takes milliseconds.
  Code code() const;
  /// The sent bits of one word after the other.
  std::vector<std::uint8_t> encode(const std::uint8_t* payload, std::size_t size) const;
};

}  // namespace rmfec::detail
