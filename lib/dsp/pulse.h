// SPDX-License-Identifier: GPL-3.0-or-later
// The root-raised-cosine pulse, with its transmit filter and its matched filter. `sps` is the
// number of samples a symbol.
#pragma once

#include <cstddef>
#include <vector>

#include "dsp/phasors.h"

namespace rmfec::detail {

inline constexpr double kRolloff = 0.35;
/// The pulse is cut off this many symbols to each side of its centre.
inline constexpr std::size_t kPulseHalfSpan = 6;

/// The pulse of unit energy, `time` symbols from its centre.
double root_raised_cosine(double time);

/// Sends one pulse for each symbol. Symbol i is centred on sample (i + kPulseHalfSpan) · sps, and
/// the result is 2 · kPulseHalfSpan symbols longer than the input.
std::vector<Sample> shape_pulses(const std::vector<Sample>& symbols, std::size_t sps, double gain);

/// A polyphase filter bank, which gives the matched filter's output between samples too.
class MatchedFilter {
 public:
  explicit MatchedFilter(std::size_t sps);

  std::size_t sps() const { return sps_; }
  /// The number of samples that one output is made from.
  std::size_t length() const { return length_; }
  /// The output for a pulse that begins `fraction` (0 to 1) of a sample after samples[0].
  Sample apply(const Sample* samples, double fraction) const;

 private:
  std::size_t sps_;
  std::size_t length_;
  std::size_t phases_;
  /// A row for each phase, with each tap twice, for I and Q.
  std::vector<float> taps_;
};

}  // namespace rmfec::detail
