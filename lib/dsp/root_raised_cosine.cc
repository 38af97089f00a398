// SPDX-License-Identifier: GPL-3.0-or-later
// Released radios depend on this pulse.
#include <algorithm>
#include <array>
#include <cmath>

#include "dsp/matched_filter.h"
#include "dsp/pulse.h"

namespace rmfec::detail {
namespace {

class RootRaisedCosine final : public Pulse {
 public:
  RootRaisedCosine() : rows_(kSteps + 1) {
    for (std::size_t row = 0; row < rows_.size(); ++row) {
      for (std::size_t i = 0; i < kSpan; ++i) {
        const double time = static_cast<double>(row) / kSteps + kHalfSpan - 1 - i;
        rows_[row][2 * i] = rows_[row][2 * i + 1] = value(time);
      }
    }
  }

  const char* name() const override { return "rrc"; }
  std::size_t half_span() const override { return kHalfSpan; }
  double half_bandwidth() const override { return (1 + kRolloff) / 2; }
  double square_bandwidth() const override {
    return 1.0 / 12 + kRolloff * kRolloff * (0.25 - 2 / (kPi * kPi));
  }
  double filtered_power() const override { return 1 - kRolloff / 4; }

  double at(double time) const override { return value(time); }

  double autocorrelation(double time) const override {
    const auto sinc = [](double x) {
      return std::abs(x) < 1e-9 ? 1 : std::sin(kPi * x) / (kPi * x);
    };
    return sinc(time) * kPi / 4 * (sinc(kRolloff * time + 0.5) + sinc(kRolloff * time - 0.5));
  }

  std::vector<Sample> shape(const std::vector<Sample>& symbols, double sps, double gain,
                            std::size_t first, std::size_t count) const override {
    const bool is_whole = sps <= kSteps && sps == std::floor(sps);
    return is_whole ? shape_whole(symbols, sps, gain, first, count)
                    : shape_any(symbols, sps, gain, first, count);
  }

 private:
  static constexpr double kRolloff = 0.35;
  static constexpr std::size_t kHalfSpan = 6;
  static constexpr std::size_t kSpan = 2 * kHalfSpan;
  /// The rows of taps for a symbol time. A line between two of them is right to -95 dB.
  static constexpr std::size_t kSteps = 256;

  static double value(double time) {
    constexpr double kNear = 1e-7;
    const double edge = 4 * kRolloff * time;
    if (std::abs(time) > kHalfSpan + kNear) return 0;
    if (std::abs(time) < kNear) return 1 - kRolloff + 4 * kRolloff / kPi;
    if (std::abs(std::abs(edge) - 1) < kNear) {
      const double angle = kPi / (4 * kRolloff);
      return kRolloff / std::sqrt(2.0) *
             ((1 + 2 / kPi) * std::sin(angle) + (1 - 2 / kPi) * std::cos(angle));
    }
    return (std::sin(kPi * time * (1 - kRolloff)) + edge * std::cos(kPi * time * (1 + kRolloff))) /
           (kPi * time * (1 - edge * edge));
  }

  /// The symbols whose pulses reach `times` symbol times from `from`, with zeros past both ends.
  static std::vector<Sample> window(const std::vector<Sample>& symbols, std::size_t from,
                                    std::size_t times) {
    std::vector<Sample> padded(times + kSpan + 1);
    const std::size_t end = std::min(from + times + 1, symbols.size());
    for (std::size_t i = from - std::min(from, kSpan); i < end; ++i) {
      padded[i + kSpan - from] = symbols[i];
    }
    return padded;
  }

  static std::vector<Sample> shape_whole(const std::vector<Sample>& symbols, std::size_t sps,
                                         double gain, std::size_t first, std::size_t count) {
    // A polyphase interpolator: each sample of a symbol time has taps of its own, the earliest
    // symbol's first.
    std::vector<std::array<Float4, kSpan + 1>> taps(sps);
    for (std::size_t i = 0; i <= kSpan * sps; ++i) {
      const float tap = gain * value(static_cast<double>(i) / sps - kHalfSpan);
      taps[i % sps][kSpan - i / sps] += tap;
    }
    const std::size_t times = (first % sps + count + sps - 1) / sps;
    const auto padded = window(symbols, first / sps, times);

    // A vector holds two symbol times, so there is room for one too many.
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
    samples.erase(samples.begin(), samples.begin() + first % sps);
    samples.resize(count);
    return samples;
  }

  std::vector<Sample> shape_any(const std::vector<Sample>& symbols, double sps, double gain,
                                std::size_t first, std::size_t count) const {
    const auto from = static_cast<std::size_t>(first / sps);
    const auto padded = window(symbols, from, count / sps + 3);
    // A time that rounding has put just before a symbol's counts as that symbol's.
    constexpr double kNear = 1e-9;
    const float last_tap = value(kHalfSpan);
    std::vector<Sample> samples(count);
    for (std::size_t i = 0; i < count; ++i) {
      const double place = ((first + i) / sps + kNear) * kSteps;
      const auto step = static_cast<std::size_t>(place);
      const Sample* oldest = &padded[step / kSteps - from];
      const std::size_t row = step % kSteps;
      const Sample before = filter_sum(oldest + 1, rows_[row].data(), kSpan);
      const Sample after = filter_sum(oldest + 1, rows_[row + 1].data(), kSpan);
      Sample sum = before + (after - before) * static_cast<float>(place - step);
      if (row == 0 && place - step < 2 * kNear * kSteps) sum += *oldest * last_tap;
      samples[i] = sum * static_cast<float>(gain);
    }
    return samples;
  }

  std::vector<std::array<float, 2 * kSpan>> rows_;
};

}  // namespace

const Pulse& root_raised_cosine() {
  static const RootRaisedCosine kPulse;
  return kPulse;
}

}  // namespace rmfec::detail
