// SPDX-License-Identifier: GPL-3.0-or-later
// The root-raised-cosine pulse, with its transmit filter and its matched filter. `sps` is the
// number of samples a symbol.
#pragma once

#include <cstddef>
#include <vector>

#include "core/builtins.h"
#include "dsp/phasors.h"

namespace rmfec::detail {

inline constexpr double kRolloff = 0.35;
/// In cycles a symbol.
inline constexpr double kHalfBandwidth = (1 + kRolloff) / 2;
/// The pulse is cut off this many symbols to each side of its centre.
inline constexpr std::size_t kPulseHalfSpan = 6;

/// The pulse of unit energy, `time` symbols from its centre.
double root_raised_cosine(double time);

/// The samples that fall within so many symbol times.
inline double samples_in(std::size_t symbols, double sps) {
  return std::ceil(symbols * sps - 1e-6);
}

/// Sends one pulse for each symbol. Symbol i is centred on the time (i + kPulseHalfSpan) · sps, and
/// the result is 2 · kPulseHalfSpan symbols longer than the input.
std::vector<Sample> shape_pulses(const std::vector<Sample>& symbols, double sps, double gain);

inline constexpr std::size_t kFilterStride = 4;

/// One output of a filter with real taps, which has each tap twice, for I and Q. The length is a
/// multiple of kFilterStride.
inline Sample filter_sum(const Sample* samples, const float* taps, std::size_t length) {
  Float4 even{};
  Float4 odd{};
  for (std::size_t i = 0; i < length; i += kFilterStride) {
    even += load_float4(samples + i) * load_float4(taps + 2 * i);
    odd += load_float4(samples + i + 2) * load_float4(taps + 2 * i + 4);
  }
  const Float4 sum = even + odd;
  return {sum[0] + sum[2], sum[1] + sum[3]};
}

/// A polyphase filter bank, which gives the matched filter's output between samples too.
class MatchedFilter {
 public:
  explicit MatchedFilter(double sps);

  double sps() const { return sps_; }
  /// The number of samples that one output is made from, a multiple of 8.
  std::size_t length() const { return length_; }
  /// For a pulse that begins `fraction` (0 to 1) of a sample after the first, as filter_sum() takes
  /// them.
  const float* taps(double fraction) const {
    return &taps_[static_cast<int>(fraction * phases_ * 2 + 1) / 2 * length_ * 2];
  }

 private:
  double sps_;
  std::size_t length_;
  int phases_;
  /// A row for each phase, with each tap twice, for I and Q.
  std::vector<float> taps_;
};

}  // namespace rmfec::detail
