// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/fixed_point.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>

#include "decoders/operating_point.h"

namespace rmfec::detail {
namespace {

constexpr unsigned kNotFinite = 255;

unsigned exponent_of(float value) {
  std::uint32_t bits = 0;
  std::memcpy(&bits, &value, sizeof(bits));
  return (bits >> 23U) & 0xFFU;
}

}  // namespace

FixedPoint fixed_point_for(const CodeTree& code, Use use, std::size_t list_size) {
  const double channel_llr = operating_llr(code);
  const double magnitude = mean_magnitude(channel_llr);
  const double spread = std::sqrt(2 * channel_llr);

  // 8 bits must give fine steps against the noise, yet hold the sums that decide between paths.
  // A list's error rate falls off a cliff when they span less than about 25 nats.
  constexpr double kStepsInSpread = 13;
  constexpr double kFewestStepsInSpread = 7;
  constexpr double kLargestMean = 44;
  const double range_in_nats = list_size > 1 ? 36 : 12;
  const double nat =
      std::min({kStepsInSpread / spread, kLargestMean / magnitude, 127 / range_in_nats});

  bool narrow = use != Use::exactly && code.length() <= 512;
  if (use == Use::ensemble) {
    // It picks among words by their correlation, so min-sum costs it only a few more maps.
    // A code that is one leaf takes a single pass, and can afford the finer steps.
    narrow = narrow && code.root().shape == Shape::mixed;
  } else {
    // Min-sum may cost 0.2 dB with a list of less than 8, and 0.1 dB with a longer one.
    narrow = narrow && list_size <= 1024 && nat * spread >= kFewestStepsInSpread &&
             weakest_leaf_llr(code, channel_llr) >= (list_size < 8 ? 0.12 : 0.25);
  }
  const double unit = narrow ? nat : kWideNat;
  return {!narrow, static_cast<float>(unit * magnitude), unit, channel_llr};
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
