// SPDX-License-Identifier: GPL-3.0-or-later
// The correlation with a short preamble, at many times and carrier offsets at once.
#pragma once

#include <cstddef>
#include <vector>

namespace rmfec::detail {

/// A partial matched filter, followed by a direct DFT at the few frequencies that are wanted. The
/// frequencies lie in pairs about 0, and the segments in pairs about the preamble's middle, so a
/// quarter of the products serves all four.
class ToneBank {
 public:
  /// The times in one call, half a symbol apart.
  static constexpr std::size_t kTimes = 128;
  /// Summing this many symbols before the DFT loses 0.54 dB at 0.05 cycles a symbol.
  static constexpr std::size_t kSegment = 4;
  static constexpr std::size_t kLongestPreamble = 256;

  /// The preamble's symbols are -1 or 1, and their number is a multiple of 2 · kSegment. The
  /// frequencies reach `range` cycles a symbol, in steps of `cycles` over the preamble.
  ToneBank(std::vector<float> preamble, double range, double cycles);

  /// `re` and `im` are the matched filter's outputs at every half symbol. Gives a row of kTimes
  /// squared correlations for each of frequencies(). Every vector target gives the same values.
  void all(const float* re, const float* im, float* powers) const;
  /// In rising order.
  std::vector<float> frequencies() const;

  struct Tables {
    std::vector<float> preamble;
    /// The positive ones, of which there is an even number.
    std::vector<float> frequencies;
    /// For each frequency and each pair of segments, a cosine and a sine.
    std::vector<float> twiddles;
  };

 private:
  Tables tables_;
};

}  // namespace rmfec::detail
