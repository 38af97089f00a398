// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver's filter for a pulse. Times are in samples.
#pragma once

#include <cstddef>
#include <vector>

#include "core/builtins.h"
#include "dsp/pulse.h"

namespace rmfec::detail {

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
  MatchedFilter(const Pulse& pulse, double sps);

  const Pulse& pulse() const { return pulse_; }
  double sps() const { return sps_; }
  /// From a pulse's first sample to its centre.
  double delay() const { return delay_; }
  /// The time by which `count` symbols from `time` have passed it.
  double end_of(double time, std::size_t count) const { return time + count * sps_ + delay_; }
  /// The number of samples that one output is made from, a multiple of 8.
  std::size_t length() const { return length_; }
  /// For a pulse that begins `fraction` (0 to 1) of a sample after the first, as filter_sum() takes
  /// them.
  const float* taps(double fraction) const {
    return &taps_[static_cast<int>(fraction * phases_ * 2 + 1) / 2 * length_ * 2];
  }

 private:
  const Pulse& pulse_;
  double sps_;
  double delay_;
  std::size_t length_;
  int phases_;
  /// A row for each phase, with each tap twice, for I and Q.
  std::vector<float> taps_;
};

}  // namespace rmfec::detail
