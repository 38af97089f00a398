// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/fixed_point.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>

#include "decoders/operating_point.h"
#include "tune.h"

namespace rmfec::detail {
namespace {

constexpr unsigned kNotFinite = 255;

unsigned exponent_of(float value) {
  std::uint32_t bits = 0;
  std::memcpy(&bits, &value, sizeof(bits));
  return (bits >> 23U) & 0xFFU;
}

}  // namespace

FixedPoint fixed_point_for(const Structure& code, bool wide) {
  // Finer steps would lose less, but sums of LLRs would reach 127 sooner.
  const double kNarrowMean = tune("MEAN", 10);
  // Formula (4) would shrink weaker LLRs to nothing on the way to a long code's first leaves.
  const double kLeastWideMean = tune("WFLOOR", 1.0) * kWideNat;

  const double channel_llr = operating_llr(code);
  const double magnitude = mean_magnitude(channel_llr);
  const double mean =
      wide ? std::max(magnitude * kWideNat * tune("WGAIN", 1), kLeastWideMean) : kNarrowMean;
  return {wide, static_cast<float>(mean), mean / magnitude, channel_llr};
}

double robust_scale(const float* llr, std::size_t length, float mean) {
  // Ordinary values are at most this many octaves above the median's.
  constexpr unsigned kOctaves = 4;

  std::array<std::uint32_t, kNotFinite + 1> counts{};
  for (std::size_t i = 0; i < length; ++i) counts[exponent_of(llr[i])] += llr[i] != 0 ? 1 : 0;
  counts[kNotFinite] = 0;
  std::uint32_t total = 0;
  for (const std::uint32_t count : counts) total += count;
  if (total == 0) return 1;

  unsigned median = 0;
  for (std::uint32_t below = counts[0]; 2 * below <= total;) below += counts[++median];
  const unsigned highest = std::min(median + kOctaves, kNotFinite - 1);
  double sum = 0;
  std::size_t ordinary = 0;
  for (std::size_t i = 0; i < length; ++i) {
    const bool counted = exponent_of(llr[i]) <= highest && llr[i] != 0;
    sum += counted ? std::abs(llr[i]) : 0.0F;
    ordinary += counted ? 1 : 0;
  }
  return mean * static_cast<double>(ordinary) / sum;
}

template <typename T>
void quantise_by(double scale, const float* llr, std::size_t length, T* values) {
  constexpr double kLargest = std::numeric_limits<T>::max();
  for (std::size_t i = 0; i < length; ++i) {
    const double scaled = std::isnan(llr[i]) ? 0.0 : -scale * llr[i];
    const double clamped = std::min(std::max(scaled, -kLargest), kLargest);
    values[i] = static_cast<T>(clamped + std::copysign(0.5, clamped));
  }
}

template void quantise_by(double, const float*, std::size_t, std::int8_t*);
template void quantise_by(double, const float*, std::size_t, std::int16_t*);

}  // namespace rmfec::detail
