// SPDX-License-Identifier: GPL-3.0-or-later
// Density evolution under the Gaussian approximation (Trifonov), in integers so that no
// floating-point library decides a code. Every constant here is part of the notation.
#include "codes/constructions/ranked.h"

#include <algorithm>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "core/support.h"

namespace rmfec::detail {
namespace {

using Mean = std::uint64_t;

constexpr Mean kOne = Mean{1} << 16U;
constexpr std::size_t kMostLevel = 1000;
/// The channel's mean is below 1024, so any other is below 2^42 units, and no product overflows.
constexpr Mean kHighestChannelBit = 512 * kOne;
constexpr Mean kShortened = Mean{1} << 62U;

/// The mean of f's result is weak·strong / (strong + loss). For equal means the loss goes from 2 in
/// strong noise to about 3, and it fades as they move apart.
Mean mean_of_sum(Mean weak, Mean strong) {
  const Mean nearness = 8 * kOne * kOne / (8 * kOne + strong - weak);
  const Mean loss = (3 * kOne - kOne * kOne / (kOne + strong)) * nearness * nearness / kOne / kOne;
  return weak - weak * loss / (strong + loss);
}

/// The mean LLRs of the n positions that are neither punctured nor shortened.
std::vector<Mean> evolve(Mean channel, std::size_t n, std::size_t punctured, std::size_t length) {
  std::vector<Mean> means(punctured, 0);
  means.resize(punctured + n, channel);
  means.resize(length, kShortened);
  for (std::size_t half = length / 2; half != 0; half /= 2) {
    for (std::size_t start = 0; start < punctured + n; start += 2 * half) {
      for (std::size_t i = start; i < start + half && means[i + half] != kShortened; ++i) {
        const Mean weak = std::min(means[i], means[i + half]);
        const Mean strong = std::max(means[i], means[i + half]);
        means[i] = mean_of_sum(weak, strong);
        means[i + half] = weak + strong;
      }
    }
  }
  means.resize(punctured + n);
  means.erase(means.begin(), means.begin() + static_cast<std::ptrdiff_t>(punctured));
  return means;
}

/// The same on the best channel that leaves fewer than `count` of them above the level, plus a
/// unit.
std::vector<Mean> at_level(const Ranking& ranking, std::size_t count, std::size_t length) {
  const auto is_above = [&](Mean mean) { return mean > ranking.level * kOne; };
  Mean channel = 0;
  for (Mean bit = kHighestChannelBit; bit != 0; bit /= 2) {
    const std::vector<Mean> means = evolve(channel + bit, ranking.n, ranking.punctured, length);
    const std::size_t above = std::count_if(means.begin(), means.end(), is_above);
    if (above < count) channel += bit;
  }
  return evolve(channel + 1, ranking.n, ranking.punctured, length);
}

void require_range(const char* name, std::size_t value, std::size_t least, std::size_t most) {
  if (value < least || value > most)
    refuse(name, " must be from ", least, " to ", most, ", not ", value);
}

}  // namespace

CodeSpec ranked(const Ranking& ranking) {
  const std::size_t n = ranking.n;
  require_range("n", n, 2, kMaxLength);
  require_range("k", ranking.k, 1, n);
  require_range("level", ranking.level, 1, kMostLevel);
  require_range("spare", ranking.spare, 0, n - ranking.k);
  require_range("tilt", ranking.tilt, 0, 99);
  require_range("punctured", ranking.punctured, 0, kMaxLength - n);
  const std::size_t length = std::size_t{1} << exponent_for(ranking.punctured + n);
  const std::size_t count = ranking.k + ranking.spare;

  const std::vector<Mean> means = at_level(ranking, count, length);
  std::vector<std::pair<Mean, std::size_t>> best;
  for (std::size_t j = 0; j < n; ++j) {
    best.emplace_back(means[j] * (10000 - 100 * ranking.tilt * j / n), ranking.punctured + j);
  }
  std::sort(best.begin(), best.end(), std::greater<>());
  best.resize(count);
  // The heaviest rows stay, and of the lightest the earliest.
  std::sort(best.begin(), best.end(), [](auto a, auto b) {
    return std::pair(-bit_count(a.second), a.second) < std::pair(-bit_count(b.second), b.second);
  });
  best.resize(ranking.k);

  CodeSpec code;
  code.is_information.resize(length);
  for (const auto& chosen : best) code.is_information[chosen.second] = true;
  code.shortened = length - ranking.punctured - n;
  code.punctured = ranking.punctured;
  code.punctures_first = ranking.punctured != 0;
  return code;
}

}  // namespace rmfec::detail
