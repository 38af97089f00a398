// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the delays at which a channel has energy, as the fingers of a rake receiver do.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "core/builtins.h"
#include "dsp/pulse.h"

namespace rmfec::detail {

/// An impulse response has a tap at every half symbol, and the delay 0 in its middle.
inline constexpr std::size_t kTaps = 52;
inline constexpr std::size_t kMiddleTap = kTaps / 2;
/// Paths may lie this many symbols to each side, as the strongest may be the first or the last.
inline constexpr std::size_t kEchoReach = 9;

using RealTaps = std::array<float, kTaps>;
using Taps = std::array<Sample, kTaps>;

/// The fingers of one channel are orthonormal: each one's filter gives 1 on its own response and 0
/// on the others', and their outputs have independent noise of the matched filter's power.
struct Finger {
  RealTaps filter{};
  RealTaps response{};
  /// What it gathers from the measurements, beyond their noise.
  double energy = 0;

  Sample output(const Taps& taps) const;
};

/// Takes measurements of the response whose noise has the power 1, and picks fingers for as long as
/// they gather more than noise, by orthogonal least squares (Chen, Billings and Luo). It gives at
/// least one.
std::vector<Finger> find_fingers(const Pulse& pulse, const std::vector<Taps>& measurements);

/// The root-mean-square spread of the delays and their mean, in symbols.
struct DelayProfile {
  double mean = 0;
  double spread = 0;
};
/// `powers` is the mean power of each tap.
DelayProfile delay_profile(const Pulse& pulse, const RealTaps& powers);

inline void store_float4(void* floats, Float4 vector) {
  std::memcpy(floats, &vector, sizeof vector);
}

/// Adds a real multiple of `count` complex values, which is even, to as many.
inline void add_scaled(Sample* sums, const Sample* values, float factor, std::size_t count) {
  for (std::size_t i = 0; i < count; i += 2) {
    store_float4(sums + i, load_float4(sums + i) + factor * load_float4(values + i));
  }
}

/// The same for a complex multiple.
inline void add_scaled(Sample* sums, const Sample* values, Sample factor, std::size_t count) {
  if (factor.imag() == 0) return add_scaled(sums, values, factor.real(), count);
  const Float4 cross = factor.imag() * Float4{-1, 1, -1, 1};
  for (std::size_t i = 0; i < count; i += 2) {
    const Float4 x = load_float4(values + i);
    const Float4 swapped{x[1], x[0], x[3], x[2]};
    store_float4(sums + i, load_float4(sums + i) + factor.real() * x + cross * swapped);
  }
}

}  // namespace rmfec::detail
