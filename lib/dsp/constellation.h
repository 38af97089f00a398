// SPDX-License-Identifier: GPL-3.0-or-later
// Modulations. The synchroniser and the receiver know of one only through this interface.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "dsp/levels.h"

namespace rmfec::detail {

class Constellation {
 public:
  virtual ~Constellation() = default;

  virtual std::size_t bits_per_symbol() const = 0;
  /// The order M of its rotational symmetry. Data alone fix the carrier phase only to 1/M cycle.
  virtual int symmetry() const = 0;
  /// Turns bits, one to a byte, into symbols of mean energy 1.
  virtual std::vector<Sample> map(const std::vector<std::uint8_t>& bits) const = 0;
  /// The LLR of each bit that map() took, where positive means 1.
  virtual std::vector<float> llrs(const std::vector<Sample>& symbols,
                                  const Levels& levels) const = 0;
};

/// Bit 0 is -1 and bit 1 is +1.
const Constellation& bpsk();
/// Gray-coded, on the axes: 11 is +1, 01 is +j, 00 is -1 and 10 is -j. So BPSK symbols are among
/// its points, and its peaks are no higher than theirs.
const Constellation& qpsk();

}  // namespace rmfec::detail
