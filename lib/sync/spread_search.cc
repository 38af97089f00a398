// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/spread_search.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/simd_config.h"
#include "dsp/tone.h"
#include "sync/drift_grid.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/spread_search.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rmfec::detail::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// For each of kTimes times, the highest over the rows of the sum at `places`. Each term is at most
/// `most`, and the sum at most 255.
void highest_sums(const std::uint8_t* scores, std::size_t rows, std::size_t stride,
                  const std::size_t* places, std::size_t count, std::uint8_t most,
                  std::uint8_t* highest) {
  const hn::CappedTag<std::uint8_t, 64> d;
  for (std::size_t time = 0; time < ToneBank::kTimes; time += hn::Lanes(d)) {
    auto best = hn::Zero(d);
    for (std::size_t row = 0; row < rows; ++row) {
      auto sum = hn::Zero(d);
      for (std::size_t i = 0; i < count; ++i) {
        const auto score = hn::LoadU(d, scores + row * stride + places[i] + time);
        sum = hn::SaturatedAdd(sum, hn::Min(score, hn::Set(d, most)));
      }
      best = hn::Max(best, sum);
    }
    hn::StoreU(best, d, highest + time);
  }
}

/// Rounds kTimes products to bytes.
void round_products(const float* powers, const float* scales, std::uint8_t* scores) {
  const hn::CappedTag<float, 16> d;
  const hn::Rebind<std::uint8_t, decltype(d)> bytes;
  for (std::size_t time = 0; time < ToneBank::kTimes; time += hn::Lanes(d)) {
    const auto score = hn::NearestInt(hn::LoadU(d, powers + time) * hn::LoadU(d, scales + time));
    hn::StoreU(hn::DemoteTo(bytes, score), bytes, scores + time);
  }
}

}  // namespace rmfec::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rmfec::detail {

HWY_EXPORT(highest_sums);
HWY_EXPORT(round_products);

namespace {

constexpr std::size_t kTimes = ToneBank::kTimes;
constexpr std::size_t kMostCopies = 16;
constexpr std::size_t kMostFrequencies = 8;
/// A copy's score is its squared correlation over its energy, which on noise is exponential with
/// the mean 1. It is stored in these steps.
constexpr float kStep = 0.25F;
/// A copy counts for at most this much, so that the one or two which meet at a wrong time do not
/// pass for a header.
constexpr std::uint8_t kMostScore = 10 / kStep;
/// The echoes that are added lie this many symbols to each side.
constexpr std::size_t kEchoes = 8;
/// The scores of this many symbols before the echoes show how much chance gives.
constexpr std::size_t kBackground = 48;
constexpr std::size_t kLag = 2 * SpreadSearch::kLagSymbols;

/// On noise the sum over M copies has a gamma distribution. The first threshold is passed once in
/// 1000 cells. An echo counts by its excess over the second, and the total passes the third less
/// than once in 10^6.
/// Where that variance is clearly above 1, the threshold's distance from the mean grows by up to
/// this share.
constexpr double kUsualVariance = 1.15;
constexpr double kRealRise = 0.6;
constexpr double kNatsAScore = 0.7;
double least_for_path(double copies) { return copies + 3.6 * std::sqrt(copies) + 1.8; }
double least_for_echo(double copies) { return copies + 2 * std::sqrt(copies); }
double least_for_header(double copies) { return copies + 6.8 * std::sqrt(copies) + 4; }

}  // namespace

SpreadSearch::SpreadSearch(SpreadShapes shapes, std::size_t bands, double range)
    : shapes_(std::move(shapes)),
      bank_(shapes_.word, range, 0.5),
      frequencies_(bank_.frequencies()),
      histories_(bands),
      powers_(frequencies_.size() * kTimes) {
  for (const auto& starts : shapes_.starts) {
    ring_ =
        std::max(ring_, (2 * (starts.back() + kLag + kBackground)) / kTimes * kTimes + 2 * kTimes);
  }
}

void SpreadSearch::reset() {
  for (History& history : histories_) {
    history.scores.clear();
    history.next = 0;
  }
}

std::size_t SpreadSearch::place(const History& history, std::size_t shape, std::size_t start,
                                std::size_t age) const {
  const std::size_t back = age + 2 * (shapes_.starts[shape].back() - start);
  return history.next - back + (history.next < back ? ring_ : 0);
}

std::vector<SpreadDetection> SpreadSearch::scan(std::size_t band, const float* re_end,
                                                const float* im_end, const double* energy_end) {
  History& history = histories_[band];
  const std::size_t stride = ring_ + kTimes;
  history.scores.resize(frequencies_.size() * stride);
  const std::size_t length = 2 * shapes_.word.size();
  bank_.all(re_end - length - kTimes, im_end - length - kTimes, powers_.data());
  const double* energy = energy_end - 2 - length - kTimes;
  std::array<float, kTimes> scales;
  for (std::size_t time = 0; time < kTimes; ++time)
    scales[time] = energy[time + length] - energy[time];
  for (float& scale : scales) scale = 1 / kStep / (scale + 0.1F);
  for (std::size_t row = 0; row < frequencies_.size(); ++row) {
    std::uint8_t* scores = &history.scores[row * stride];
    HWY_DYNAMIC_DISPATCH(round_products)
    (&powers_[row * kTimes], scales.data(), scores + history.next);
    if (history.next == 0) std::copy_n(scores, kTimes, scores + ring_);
  }
  history.next = (history.next + kTimes) % ring_;

  std::vector<SpreadDetection> found;
  for (std::size_t shape = 0; shape < shapes_.starts.size(); ++shape) {
    const auto& starts = shapes_.starts[shape];
    std::array<std::size_t, kMostCopies> places;
    for (std::size_t i = 0; i < starts.size(); ++i)
      places[i] = place(history, shape, starts[i], kLag + kTimes);
    std::array<std::uint8_t, kTimes + 2> sums{};
    HWY_DYNAMIC_DISPATCH(highest_sums)
    (history.scores.data(), frequencies_.size(), stride, places.data(), starts.size(), kMostScore,
     &sums[1]);
    const auto least = static_cast<std::uint8_t>(least_for_path(starts.size()) / kStep);
    std::uint8_t most = 0;
    for (const std::uint8_t sum : sums) most = std::max(most, sum);
    for (std::size_t time = 0; most >= least && time < kTimes; ++time) {
      const std::uint8_t* sum = &sums[time + 1];
      if (*sum >= least && *sum >= sum[-1] && *sum >= sum[1])
        judge(history, shape, kLag + kTimes - time, found);
    }
  }
  return found;
}

void SpreadSearch::judge(const History& history, std::size_t shape, std::size_t age,
                         std::vector<SpreadDetection>& found) const {
  const auto& starts = shapes_.starts[shape];
  std::array<std::size_t, kMostCopies> places;
  for (std::size_t i = 0; i < starts.size(); ++i)
    places[i] = place(history, shape, starts[i], age + 2 * kEchoes);
  const auto sum = [&](std::size_t row, std::size_t delay, std::uint8_t most) {
    const std::uint8_t* scores = &history.scores[row * (ring_ + kTimes) + 2 * delay];
    int total = 0;
    for (std::size_t i = 0; i < starts.size(); ++i) total += std::min(scores[places[i]], most);
    return total * kStep;
  };
  // A strong header reaches the limit at several frequencies, so they are compared without it.
  std::array<float, kMostFrequencies> whole{};
  const std::size_t rows = frequencies_.size();
  for (std::size_t row = 0; row < rows; ++row) whole[row] = sum(row, kEchoes, 255);
  const std::size_t row = std::max_element(whole.begin(), whole.end()) - whole.begin();

  const double copies = starts.size();
  const double floor = least_for_echo(copies);
  double total = 0;
  for (std::size_t delay = 0; delay <= 2 * kEchoes; ++delay) {
    total += std::max(0.0, sum(row, delay, kMostScore) - (delay == kEchoes ? 0 : floor));
  }
  const double least = least_for_header(copies) + wide_search_rise(histories_.size()) / kNatsAScore;
  if (total < least) return;
  // Clear BPSK data at this frequency are real, which doubles the variance of chance scores.
  double squares = 0;
  for (const std::size_t start : starts) {
    const std::size_t first = place(history, shape, start, age + 2 * (kEchoes + kBackground));
    const std::uint8_t* scores = &history.scores[row * (ring_ + kTimes) + first];
    for (std::size_t i = 0; i < kBackground; ++i) {
      squares += std::pow(std::min(scores[2 * i], kMostScore) * kStep - 1, 2);
    }
  }
  const double excess = std::clamp(squares / (copies * kBackground) - kUsualVariance, 0.0, 0.5);
  if (total < least + 2 * excess * (least - copies) * kRealRise) return;
  const std::size_t middle = std::clamp<std::size_t>(row, 1, rows - 2);
  const double move = row == middle ? parabola_peak(whole[row - 1], whole[row], whole[row + 1]) : 0;
  const double frequency = frequencies_[row] + move * (frequencies_[1] - frequencies_[0]);
  // Of the paths of one header, the strongest scores highest.
  const double score = (sum(row, kEchoes, kMostScore) + whole[row] / 100) / copies;
  found.push_back({shape, age + 2 * (starts.back() + shapes_.word.size()), {0, score, frequency}});
}

}  // namespace rmfec::detail
#endif
