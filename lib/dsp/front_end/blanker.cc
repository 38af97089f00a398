// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/front_end/blanker.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rmfec::detail {
namespace {

/// Levels are measured on blocks of this many symbols, within these limits in samples.
constexpr double kBlockSymbols = 16;
constexpr double kLeastBlock = 64;
constexpr double kLargestBlock = 4096;
/// Gaussian noise passes T times its power in exp(-T) of the samples, and blanking those loses
/// (1 + T) · exp(-T) of the signal. The first threshold never touches noise, nor a strong neighbour
/// that would splatter. The second loses 0.07 dB, and holds for a while after a sure impulse.
constexpr double kSure = 16;
constexpr double kWary = 6;
constexpr std::int64_t kWaryBlocks = 128;
/// Impulses on a third of a block leave this quantile in the noise.
constexpr double kQuantile = 0.6;

}  // namespace

Blanker::Blanker(double sps) : size_(std::clamp(kBlockSymbols * sps, kLeastBlock, kLargestBlock)) {}

void Blanker::reset(std::int64_t first) {
  stream_ = {};
  stream_.first = first;
}

double Blanker::robust_level(std::size_t block) const {
  const auto& all = stream_.powers;
  if (block >= all.size()) return 0;
  std::vector<double> powers(&all[block], all.data() + std::min(block + size_, all.size()));
  const auto usual = powers.begin() + static_cast<std::ptrdiff_t>(kQuantile * powers.size());
  // Whatever is not finite is stored as -1.
  std::nth_element(powers.begin(), usual, powers.end());
  return std::max(*usual, 0.0) / -std::log(1 - kQuantile);
}

double Blanker::final_level(std::size_t block) const {
  if (stream_.here) return *stream_.here;
  // No sample stood out, so the mean will do.
  double sum = 0;
  for (std::size_t i = block; i < block + size_; ++i) sum += std::max(stream_.powers[i], 0.0);
  return sum / size_;
}

bool Blanker::decide(std::size_t block, bool ended) {
  Stream& s = stream_;
  const std::size_t end = std::min(block + size_, s.samples.size());
  for (std::size_t i = s.decided; i < end; ++i) {
    const double power = s.powers[i];
    if (power >= 0 && power <= kWary * s.before) continue;
    const std::int64_t index = s.first + static_cast<std::int64_t>(i);
    if (power >= 0) {
      const double threshold = index < s.wary_until ? kWary : kSure;
      if (power <= threshold * s.before) continue;
      if (block + 2 * size_ > s.samples.size() && !ended) {
        s.decided = i;
        return false;
      }
      if (!s.here) s.here = robust_level(block);
      if (!s.after) s.after = robust_level(block + size_);
      const double level = std::max({s.before, *s.here, *s.after});
      if (power <= threshold * level) continue;
      if (power > kSure * level)
        s.wary_until = index + kWaryBlocks * static_cast<std::int64_t>(size_);
    }
    s.samples[i] = {};
    s.blanked.push_back(index);
  }
  s.decided = end;
  return end == block + size_;
}

void Blanker::apply(std::vector<Sample>& samples, bool ended) {
  Stream& s = stream_;
  const std::size_t old = s.samples.size();
  s.samples.insert(s.samples.end(), samples.begin(), samples.end());
  s.powers.resize(s.samples.size());
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const double power = std::norm(Phasor(samples[i]));
    s.powers[old + i] = std::isfinite(power) ? power : -1;
  }

  s.blanked.clear();
  const std::size_t given = s.decided;
  std::size_t block = 0;
  for (; decide(block, ended); block += size_) {
    s.before = final_level(block);
    s.here = std::exchange(s.after, std::nullopt);
  }
  samples.assign(s.samples.data() + given, s.samples.data() + s.decided);
  s.samples.erase(s.samples.begin(), s.samples.begin() + block);
  s.powers.erase(s.powers.begin(), s.powers.begin() + block);
  s.first += static_cast<std::int64_t>(block);
  s.decided -= block;
}

}  // namespace rmfec::detail
