// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/baseband.h"

#include <algorithm>
#include <cmath>

#include "modem/format.h"

namespace rmfec::detail {
namespace {

constexpr std::size_t kFractionsOfSymbol = 256;
/// Long enough that scrambled symbols never look like DC, short enough to part a weak burst from a
/// strong neighbour.
constexpr std::size_t kLevelSymbols = 64;
/// Samples with this many times the usual power are impulses.
constexpr double kImpulsePower = 100;

struct Level {
  Phasor mean;
  double variance = 0;
};

Level measure(const Sample* samples, std::size_t count) {
  Phasor sum;
  double energy = 0;
  double finite = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const Phasor value = samples[i];
    if (!std::isfinite(std::norm(value))) continue;
    sum += value;
    energy += std::norm(value);
    ++finite;
  }
  if (2 * finite <= count) return {};
  const Phasor mean = sum / finite;
  const double variance = energy / finite - std::norm(mean);
  // What rounding leaves of a constant is no signal.
  return {mean, variance > 1e-11 * std::norm(mean) ? variance : 0};
}

}  // namespace

MatchedFilter::MatchedFilter(std::size_t sps)
    : sps_(sps),
      length_(2 * kPulseReach * sps + kLanes),
      fractions_((kFractionsOfSymbol + sps - 1) / sps),
      taps_((fractions_ + 1) * length_ * 2) {
  for (std::size_t i = 0; i < taps_.size() / 2; ++i) {
    const std::size_t row = i / length_;
    const double time = i % length_ - static_cast<double>(row) / fractions_;
    taps_[2 * i] = taps_[2 * i + 1] = pulse(time / sps - kPulseReach) / sps;
  }
}

Sample MatchedFilter::apply(const Sample* samples, double fraction) const {
  const auto row = static_cast<std::size_t>(fraction * fractions_ * 2 + 1) / 2;
  const float* taps = &taps_[row * length_ * 2];
  Lanes even{};
  Lanes odd{};
  for (std::size_t i = 0; i < length_; i += kLanes) {
    even += load_lanes(samples + i) * load_lanes(taps + 2 * i);
    odd += load_lanes(samples + i + 2) * load_lanes(taps + 2 * i + kLanes);
  }
  const Lanes sum = even + odd;
  return {sum[0] + sum[2], sum[1] + sum[3]};
}

Baseband::Baseband(const MatchedFilter& filter, const Stretch& stretch, double burst_from)
    : filter_(filter),
      stretch_(stretch),
      tuned_(stretch.end - stretch.first + 2 * filter.length()) {
  const std::size_t count = stretch.end - stretch.first;
  const std::size_t blocks = std::max<std::size_t>(1, count / (kLevelSymbols * filter.sps()));
  std::vector<double> variances;
  double weight = 0;
  for (std::size_t block = 0; block < blocks; ++block) {
    const std::size_t first = block * count / blocks;
    const Level level = measure(stretch.samples + first, (block + 1) * count / blocks - first);
    if (level.variance == 0) continue;
    // The quietest blocks know the DC offset best.
    dc_ += level.mean / level.variance;
    weight += 1 / level.variance;
    if (stretch.first + static_cast<double>(first) >= burst_from)
      variances.push_back(level.variance);
  }
  if (variances.empty()) return;
  dc_ /= weight;
  // Neither a long fade nor a short blast moves this quantile.
  const auto usual = variances.begin() + variances.size() * 6 / 10;
  std::nth_element(variances.begin(), usual, variances.end());
  scale_ = 1 / std::sqrt(*usual);
}

void Baseband::tune(double frequency, double origin) {
  const double per_sample = frequency / sps();
  const Phasor step = turn(-per_sample);
  Phasor carrier = turn(-per_sample * (stretch_.first - origin));
  Sample* tuned = &tuned_[filter_.length()];
  for (std::int64_t i = 0; i < stretch_.end - stretch_.first; ++i) {
    const Phasor value = (Phasor(stretch_.samples[i]) - dc_) * scale_;
    tuned[i] = std::norm(value) < kImpulsePower ? Sample(value * carrier) : Sample();
    carrier *= step;
  }
}

std::vector<Sample> Baseband::outputs(double start, double spacing, std::size_t count) const {
  const double first_tap = start - stretch_.first + filter_.length() - kPulseReach * sps();
  const double last_fitting = tuned_.size() - filter_.length();
  std::vector<Sample> result(count);
  for (std::size_t i = 0; i < count; ++i) {
    const double place = first_tap + i * spacing;
    if (!(place >= 0 && place < last_fitting)) continue;
    const auto index = static_cast<std::int64_t>(place);
    result[i] = filter_.apply(&tuned_[index], place - index);
  }
  return result;
}

}  // namespace rmfec::detail
