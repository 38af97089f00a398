// SPDX-License-Identifier: GPL-3.0-or-later
// Frames have a Hann window and overlap by half, so they add up to the stream.
#include "dsp/front_end/notch.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace rmfec::detail {
namespace {

/// A carrier with r times the power of all else in a burst's band has a peak of about
/// 170 · r / (1 + r) times the band's mean. So these find one that costs 0.7 dB, and hold one that
/// costs 0.3 dB. Noise passes the first in exp(-24) of the bins.
constexpr float kFindOverMean = 24;
constexpr float kHoldOverMean = 10;
/// A peak must stand as high over the bins on both sides, or it is the edge of a wide signal.
constexpr std::size_t kSideBins = 24;
/// The window's main lobe.
constexpr std::size_t kLeastHalfWidth = 2;
/// A notch grows while the bins beside it have this many times the floor's power.
constexpr float kSkirt = 3;
constexpr std::size_t kMostHalfWidth = 12;
/// Each round finds the carriers that stronger ones hid in the round before.
constexpr int kRounds = 4;
/// A keyed carrier's notch rings beyond its ends. Where that raises the power of a few symbols by
/// this factor, they stay as they were.
constexpr std::int64_t kGuardsAFrame = 32;
constexpr double kHarm = 1.5;
/// A DC offset that stays for this many frames is steady enough for most bursts.
constexpr double kDcFrames = 8;

std::size_t frame_size(double sps) {
  std::size_t size = 1;
  while (2.0 * size <= Notch::kMostFrameSymbols * sps) size *= 2;
  return size;
}

/// The mean of noise with the same median as kSideBins powers from `first` on.
float side_level(const std::vector<float>& powers, std::size_t first) {
  std::array<float, kSideBins> side;
  for (std::size_t i = 0; i < kSideBins; ++i) side[i] = powers[(first + i) & (powers.size() - 1)];
  std::nth_element(side.begin(), side.begin() + kSideBins / 2, side.end());
  return side[kSideBins / 2] / std::log(2.0F);
}

}  // namespace

Notch::Notch(double sps)
    : sps_(sps), fft_(frame_size(sps)), size_(fft_.size()), window_(size_), spectrum_(size_) {
  for (std::int64_t i = 0; i < size_; ++i) window_[i] = std::pow(std::sin(kPi * i / size_), 2);
}

void Notch::reset() { stream_ = {}; }

void Notch::push(const std::vector<Sample>& samples) {
  stream_.raw.forget_before(stream_.given - 3 * size_);
  stream_.raw.append(samples.data(), samples.size());
}

bool Notch::mask_peaks(std::vector<float>& powers, std::vector<float>& mask) const {
  const std::size_t wrap = size_ - 1;
  const std::size_t half_band = size_ / sps_ / 2;
  double band = 0;
  for (std::size_t i = 0; i < 2 * half_band; ++i) band += powers[(i - half_band) & wrap];
  std::vector<std::pair<std::size_t, float>> peaks;
  for (std::size_t k = 0; k <= wrap; ++k) {
    const bool was_masked = !stream_.mask.empty() && stream_.mask[k] == 1;
    const float least = was_masked ? kHoldOverMean : kFindOverMean;
    const float power = powers[k];
    if (power * (2 * half_band) > least * band && power >= powers[(k - 1) & wrap] &&
        power > powers[(k + 1) & wrap]) {
      const float floor = std::max(side_level(powers, k - kLeastHalfWidth - kSideBins),
                                   side_level(powers, k + kLeastHalfWidth + 1));
      if (power > 0.7F * least * floor) peaks.emplace_back(k, floor);
    }
    band += static_cast<double>(powers[(k + half_band) & wrap]) - powers[(k - half_band) & wrap];
  }

  for (const auto& [peak, floor] : peaks) {
    mask.resize(size_);
    for (const std::size_t side : {std::size_t{1}, wrap}) {
      const auto bin = [&, from = peak](std::size_t distance) {
        return (from + side * distance) & wrap;
      };
      std::size_t width = kLeastHalfWidth;
      while (width < kMostHalfWidth && powers[bin(width + 1)] > kSkirt * floor) ++width;
      // A slope shortens the ringing.
      const std::size_t slope = width / 2;
      for (std::size_t i = 0; i <= width + slope; ++i) {
        const float share = i <= width ? 1 : 1 - (i - width) / (slope + 1.0F);
        mask[bin(i)] = std::max(mask[bin(i)], share);
        powers[bin(i)] = std::min(powers[bin(i)], floor);
      }
    }
  }
  return !peaks.empty();
}

void Notch::ignore_dc(std::vector<float>& powers) {
  const Phasor dc = Phasor(spectrum_[0]) * static_cast<double>(scale_);
  const Phasor change = dc - stream_.dc.value_or(dc);
  stream_.dc = dc - change * (1 - 1.0 / kDcFrames);
  if (!stream_.mask.empty() && stream_.mask[0] == 1) return;
  // A carrier that is a small part of a bin from 0 shows only in how it turns between frames.
  powers[0] = std::min<double>(powers[0], std::norm(change / static_cast<double>(scale_)));
  for (const std::int64_t k : {std::int64_t{1}, size_ - 1}) {
    powers[k] = std::norm(spectrum_[k] + spectrum_[0] / 2.0F);
  }
}

bool Notch::find_carriers(std::int64_t first) {
  const SampleRange range = stream_.raw.range(first, first + size_);
  scale_ = 0;
  for (std::int64_t i = 0; i < range.end - range.first; ++i) {
    scale_ =
        std::max({scale_, std::abs(range.samples[i].real()), std::abs(range.samples[i].imag())});
  }
  std::vector<float> mask;
  if (std::isnormal(scale_)) {
    const float gain = 1 / scale_;
    std::fill(spectrum_.begin(), spectrum_.end(), Sample());
    for (std::int64_t i = range.first; i < range.end; ++i) {
      spectrum_[i - first] = range.samples[i - range.first] * (gain * window_[i - first]);
    }
    fft_.transform(spectrum_);
    // Rounding alone makes lines in a stream without noise.
    const float rounding = 1e-11F * size_ * size_;
    std::vector<float> powers(size_);
    for (std::int64_t k = 0; k < size_; ++k) powers[k] = std::norm(spectrum_[k]);
    ignore_dc(powers);
    for (float& power : powers) power += rounding;
    for (int round = 0; round < kRounds && mask_peaks(powers, mask); ++round) {
    }
  }
  stream_.mask = std::move(mask);
  return !stream_.mask.empty();
}

std::vector<Sample> Notch::carriers() {
  std::vector<Sample> result(size_);
  if (stream_.mask.empty()) return result;
  // The inverse transform, as the conjugate of that of the conjugate.
  for (std::int64_t k = 0; k < size_; ++k) result[k] = std::conj(spectrum_[k]) * stream_.mask[k];
  fft_.transform(result);
  for (Sample& value : result) value = std::conj(value) * (scale_ / size_);
  return result;
}

void Notch::excise_half_frame(std::vector<Sample>& samples) {
  Stream& s = stream_;
  const bool found = find_carriers(s.given);
  const auto removed = carriers();
  const std::int64_t end = s.given + size_ / 2;
  const SampleRange range = s.raw.range(s.given, end);
  const std::int64_t count = range.end - range.first;
  samples.resize(count);
  for (std::int64_t first = 0; first < count; first += size_ / kGuardsAFrame) {
    const std::int64_t end = std::min(first + size_ / kGuardsAFrame, count);
    double before = 0;
    double after = 0;
    for (std::int64_t i = first; i < end; ++i) {
      samples[i] = range.samples[i] - s.overlap[i] - removed[i];
      before += std::norm(Phasor(range.samples[i]));
      after += std::norm(Phasor(samples[i]));
    }
    if (!(after < kHarm * before))
      std::copy(range.samples + first, range.samples + end, &samples[first]);
  }
  s.overlap.assign(removed.begin() + size_ / 2, removed.end());
  s.given = range.end;
  if (found || s.given < s.active_until) return;
  s.is_active = false;
  s.idle_since = s.unchecked = s.given;
}

std::optional<std::int64_t> Notch::next(std::vector<Sample>& samples, bool ended) {
  Stream& s = stream_;
  if (!s.is_active && s.given == s.unchecked + size_) {
    if (find_carriers(s.unchecked)) {
      s.is_active = true;
      s.active_until = s.given;
      s.given = std::max(s.unchecked - size_, s.idle_since);
      find_carriers(s.given - size_ / 2);
      const auto removed = carriers();
      s.overlap.assign(removed.begin() + size_ / 2, removed.end());
    }
    s.unchecked += size_;
  }
  const std::int64_t first = s.given;
  if (s.raw.end() < first + (s.is_active && !ended ? size_ : 1)) return {};
  if (s.is_active) {
    excise_half_frame(samples);
  } else {
    const SampleRange range = s.raw.range(first, s.unchecked + size_);
    samples.assign(range.samples, range.samples + (range.end - first));
    s.given = range.end;
  }
  return first;
}

}  // namespace rmfec::detail
