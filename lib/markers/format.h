// SPDX-License-Identifier: GPL-3.0-or-later
// Marker format 1, as docs/own-modem.md specifies it. It goes on the air, so nothing here may
// change.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "rmfec/code.h"
#include "rmfec/modulation.h"

namespace rmfec::detail {

/// A stream is groups of one pilot symbol and kDataSymbols more, which carry the start marker, the
/// words and the end marker.
struct MarkerFormat {
  static constexpr std::size_t kGroup = 15;
  static constexpr std::size_t kDataSymbols = kGroup - 1;

  MarkerFormat(const Code& code, const Modulation& modulation);

  std::size_t group_data_bits() const { return kDataSymbols * symbol_bits; }

  Modulation modulation;
  std::size_t word_bits;
  std::size_t symbol_bits;
  /// The pilots that one search takes, and the symbols of the start and of the end marker.
  std::size_t window;
  /// The groups after which the scrambler repeats. They hold a whole number of words.
  std::size_t period;
  /// The groups from one search to the next.
  std::size_t hop;
  /// One period. At a pilot's place it is the pilot's label.
  std::vector<std::uint8_t> scrambler;
  std::vector<std::uint8_t> start_marker;
  std::vector<std::uint8_t> end_marker;
  /// One period.
  std::vector<Modulation::Symbol> pilots;
};

}  // namespace rmfec::detail
