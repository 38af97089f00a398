// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>

namespace rmfec::detail {

/// Rounds one frame of soft values to floats, without turning the tiny ones into erasures.
/// Past the range of floats is certainty.
inline void narrow(const double* wide, std::size_t count, float* llr) {
  constexpr float kSmallest = std::numeric_limits<float>::min();
  unsigned small = 0;
  for (std::size_t i = 0; i < count; ++i) {
    llr[i] = static_cast<float>(wide[i]);
    small |= std::abs(llr[i]) < kSmallest ? 1U : 0U;
  }
  const auto is_lost = [](double value) { return value != 0 && std::abs(value) < kSmallest; };
  if (small == 0 || std::none_of(wide, wide + count, is_lost)) return;

  // Values below 2^-64 all mean a probability of 1/2, so scaling them up to there changes no
  // metric. It keeps their ratios, and their order among the rest.
  constexpr int kFaintExponent = -64;
  const auto is_faint = [](double value) { return value != 0 && std::abs(value) < 0x1p-64; };
  double largest = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (is_faint(wide[i])) largest = std::max(largest, std::abs(wide[i]));
  }
  const int shift = kFaintExponent - 1 - std::ilogb(largest);
  for (std::size_t i = 0; i < count; ++i) {
    if (!is_faint(wide[i])) continue;
    const auto size = std::max(static_cast<float>(std::ldexp(std::abs(wide[i]), shift)), kSmallest);
    llr[i] = wide[i] < 0 ? -size : size;
  }
}

/// narrow() on each frame. The bindings are compiled without vector loops, so it is not inline.
void narrow_frames(const double* wide, std::size_t frames, std::size_t length, float* llr);

}  // namespace rmfec::detail
