// SPDX-License-Identifier: GPL-3.0-or-later
// The correlation with a long preamble, at many times and carrier offsets at once.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "dsp/phasors.h"

namespace rmfec::detail {

/// A partial matched filter with an FFT (PMF-FFT). It correlates short segments of the preamble,
/// and an FFT over those sums tries all frequencies. Its bins, and the points halfway between them,
/// lose 0.5 dB or less on average.
class PmfFft {
 public:
  /// The times in a call are a multiple of this.
  static constexpr std::size_t kTimesAtOnce = 16;
  /// Summing S symbols at an offset f keeps (sin(πfS) / (S·sin(πf)))² of the power. At a band's
  /// edge, f = 0.05, that loses 0.54 dB for S = 4, and would lose 2.4 dB for S = 8.
  static constexpr std::size_t kSegment = 4;
  static constexpr std::size_t kLongestPreamble = 1024;

  /// The preamble's symbols are -1 or 1, and their number is a multiple of kSegment. The
  /// frequencies reach `range` cycles a symbol.
  PmfFft(const std::vector<float>& preamble, double range);

  /// `re` and `im` are the matched filter's outputs at every half symbol, for `times` times and the
  /// preamble's length. Gives each time's highest squared correlation, and the frequency that has
  /// it. Every vector target gives the same values.
  void strongest(const float* re, const float* im, std::size_t times, float* powers,
                 float* frequencies);

  struct Tables {
    /// A power of two.
    std::size_t size = 1;
    /// For each pair of symbols, its signs: 0 to 3 for ++, +-, -+ and --.
    std::vector<std::uint8_t> signs;
    /// For each segment, its bit-reversed place in the transform. The other places follow.
    std::vector<std::uint16_t> places;
    std::vector<Sample> twiddles;
    /// The bins to each side of 0.
    int side = 0;
    /// It gives a point between bins the noise of a bin.
    float between_scale = 0;
  };

 private:
  Tables tables_;
  std::vector<float> pairs_;
};

}  // namespace rmfec::detail
