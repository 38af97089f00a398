// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/pulse.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/support.h"

namespace rmfec::detail {
namespace {

/// The matched filter's steps in a symbol. The rounding of times then adds noise at -56 dB.
constexpr std::size_t kStepsInSymbol = 256;
constexpr std::size_t kSpan = 2 * kPulseHalfSpan;

std::vector<Sample> shape_whole(const std::vector<Sample>& symbols, std::size_t sps, double gain) {
  // A polyphase interpolator: each sample of a symbol time has taps of its own, the earliest
  // symbol's first.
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

/// The taps for each time lie on a line between two rows of a table, to within -95 dB.
std::vector<Sample> shape_any(const std::vector<Sample>& symbols, double sps, double gain) {
  static const auto kRows = [] {
    std::vector<std::array<float, 2 * kSpan>> rows(kStepsInSymbol + 1);
    for (std::size_t row = 0; row < rows.size(); ++row) {
      for (std::size_t i = 0; i < kSpan; ++i) {
        const double time = static_cast<double>(row) / kStepsInSymbol + kPulseHalfSpan - 1 - i;
        rows[row][2 * i] = rows[row][2 * i + 1] = root_raised_cosine(time);
      }
    }
    return rows;
  }();
  std::vector<Sample> padded(symbols.size() + 2 * kSpan + 1);
  std::copy(symbols.begin(), symbols.end(), &padded[kSpan]);

  // A time that rounding has put just before a symbol's counts as that symbol's.
  constexpr double kNear = 1e-9;
  const float last_tap = root_raised_cosine(kPulseHalfSpan);
  std::vector<Sample> samples(samples_in(symbols.size() + kSpan, sps));
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const double place = (i / sps + kNear) * kStepsInSymbol;
    const auto step = static_cast<std::size_t>(place);
    const Sample* oldest = &padded[step / kStepsInSymbol];
    const std::size_t row = step % kStepsInSymbol;
    const Sample before = filter_sum(oldest + 1, kRows[row].data(), kSpan);
    const Sample after = filter_sum(oldest + 1, kRows[row + 1].data(), kSpan);
    Sample sum = before + (after - before) * static_cast<float>(place - step);
    if (row == 0 && place - step < 2 * kNear * kStepsInSymbol) sum += *oldest * last_tap;
    samples[i] = sum * static_cast<float>(gain);
  }
  return samples;
}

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

std::vector<Sample> shape_pulses(const std::vector<Sample>& symbols, double sps, double gain) {
  const bool is_whole = sps <= kStepsInSymbol && sps == std::floor(sps);
  return is_whole ? shape_whole(symbols, sps, gain) : shape_any(symbols, sps, gain);
}

MatchedFilter::MatchedFilter(double sps)
    : sps_(sps),
      length_(round_up(samples_in(kSpan, sps) + 2, 8)),
      phases_(std::ceil(kStepsInSymbol / sps)),
      taps_((phases_ + 1) * length_ * 2) {
  for (std::size_t i = 0; i < taps_.size() / 2; ++i) {
    const std::size_t row = i / length_;
    const double time = i % length_ - static_cast<double>(row) / phases_;
    taps_[2 * i] = taps_[2 * i + 1] = root_raised_cosine(time / sps - kPulseHalfSpan) / sps;
  }
}

}  // namespace rmfec::detail
