// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/pulse.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/builtins.h"

namespace rmfec::detail {
namespace {

/// The matched filter's steps in a symbol. The rounding of times then adds noise at -56 dB.
constexpr std::size_t kStepsInSymbol = 256;
/// The matched filter takes this many samples at once.
constexpr std::size_t kStride = 4;

}  // namespace

double root_raised_cosine(double time) {
  constexpr double kNear = 1e-7;
  const double edge = 4 * kRolloff * time;
  if (std::abs(time) > kPulseHalfSpan + kNear) return 0;
  if (std::abs(time) < kNear) return 1 - kRolloff + 4 * kRolloff / kPi;
  if (std::abs(std::abs(edge) - 1) < kNear) {
    const double angle = kPi / (4 * kRolloff);
    return kRolloff / std::sqrt(2.0) *
           ((1 + 2 / kPi) * std::sin(angle) + (1 - 2 / kPi) * std::cos(angle));
  }
  return (std::sin(kPi * time * (1 - kRolloff)) + edge * std::cos(kPi * time * (1 + kRolloff))) /
         (kPi * time * (1 - edge * edge));
}

std::vector<Sample> shape_pulses(const std::vector<Sample>& symbols, std::size_t sps, double gain) {
  // A polyphase interpolator: each sample of a symbol time has taps of its own, the earliest
  // symbol's first.
  constexpr std::size_t kSpan = 2 * kPulseHalfSpan;
  std::vector<std::array<Float4, kSpan + 1>> taps(sps);
  for (std::size_t i = 0; i <= kSpan * sps; ++i) {
    const float tap = gain * root_raised_cosine(static_cast<double>(i) / sps - kPulseHalfSpan);
    taps[i % sps][kSpan - i / sps] += tap;
  }
  std::vector<Sample> padded(symbols.size() + 2 * kSpan + 1);
  std::copy(symbols.begin(), symbols.end(), &padded[kSpan]);

  // A vector holds two symbol times, so there is room for one too many.
  const std::size_t times = symbols.size() + kSpan;
  std::vector<Sample> samples((times + 1) * sps);
  for (std::size_t time = 0; time < times; time += 2) {
    for (std::size_t phase = 0; phase < sps; ++phase) {
      Float4 sum{};
      for (std::size_t i = 0; i <= kSpan; ++i)
        sum += load_float4(&padded[time + i]) * taps[phase][i];
      samples[time * sps + phase] = {sum[0], sum[1]};
      samples[(time + 1) * sps + phase] = {sum[2], sum[3]};
    }
  }
  samples.resize(times * sps);
  return samples;
}

MatchedFilter::MatchedFilter(std::size_t sps)
    : sps_(sps),
      length_(2 * kPulseHalfSpan * sps + kStride),
      phases_((kStepsInSymbol + sps - 1) / sps),
      taps_((phases_ + 1) * length_ * 2) {
  for (std::size_t i = 0; i < taps_.size() / 2; ++i) {
    const std::size_t row = i / length_;
    const double time = i % length_ - static_cast<double>(row) / phases_;
    taps_[2 * i] = taps_[2 * i + 1] = root_raised_cosine(time / sps - kPulseHalfSpan) / sps;
  }
}

Sample MatchedFilter::apply(const Sample* samples, double fraction) const {
  const auto row = static_cast<std::size_t>(fraction * phases_ * 2 + 1) / 2;
  const float* taps = &taps_[row * length_ * 2];
  Float4 even{};
  Float4 odd{};
  for (std::size_t i = 0; i < length_; i += kStride) {
    even += load_float4(samples + i) * load_float4(taps + 2 * i);
    odd += load_float4(samples + i + 2) * load_float4(taps + 2 * i + 4);
  }
  const Float4 sum = even + odd;
  return {sum[0] + sum[2], sum[1] + sum[3]};
}

}  // namespace rmfec::detail
