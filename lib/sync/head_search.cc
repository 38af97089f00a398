// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/head_search.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace rmfec::detail {
namespace {

constexpr std::size_t kTimes = ToneBank::kTimes;
constexpr double kMaxBandWidth = 0.1;
/// Both thresholds are for a preamble of 112 symbols, and rise for a longer one,
/// which has more frequencies and costs more to judge. At Es/N0 = -5 dB that preamble scores about
/// 25 on the search's grid, and its head 42, so each threshold is over three standard deviations
/// below.
constexpr double kPreambleThreshold = 7;
constexpr double kHeadThreshold = 15;
constexpr double kUsualPreamble = 112;
/// The frequency steps, in cycles over the preamble, lose 0.3 and 0.5 dB on average. The work grows
/// as the square of the length, so a long preamble takes the coarse one.
constexpr double kFineStep = 0.5;
constexpr double kCoarseStep = 0.64;

/// Scales the outputs to a power of 1. If their level jumps, each quarter is scaled by itself, so
/// that a strong neighbour or a blast of noise does not outweigh a head.
void level_out(std::vector<Sample>& outputs) {
  constexpr std::size_t kParts = 4;
  /// Noise alone seldom moves the power of 16 symbols this far.
  constexpr float kJump = 5;
  std::array<float, kParts> powers{};
  for (std::size_t i = 0; i < kTimes; ++i) powers[i * kParts / kTimes] += std::norm(outputs[i]);
  const auto [least, most] = std::minmax_element(powers.begin(), powers.end());
  if (*most < kJump * *least) {
    powers.fill(std::accumulate(powers.begin(), powers.end(), 0.0F) / kParts);
  }
  for (float& power : powers)
    power = power > 1e-20F ? std::sqrt(1.0F * kTimes / kParts / power) : 0;
  for (std::size_t i = 0; i < kTimes; ++i) outputs[i] *= powers[i * kParts / kTimes];
}

}  // namespace

HeadSearch::HeadSearch(const std::vector<HeadShape>& shapes, double max_offset) : shapes_(shapes) {
  const std::size_t count = std::max(1.0, std::ceil(2 * max_offset / kMaxBandWidth - 1e-6));
  const double width = 2 * max_offset / count;
  for (const HeadShape& shape : shapes) {
    const auto first = shape.signs.begin();
    const std::size_t length = shape.preamble_symbols();
    banks_.emplace_back(std::vector<float>(first, first + length), width / 2,
                        length > kUsualPreamble ? kCoarseStep : kFineStep);
    symbols_.resize(std::max(symbols_.size(), shape.signs.size()));
  }
  for (std::size_t band = 0; band < count; ++band) {
    bands_.push_back({(band - (count - 1) / 2.0) * width, {}, {}, {}});
  }
  reset();
}

void HeadSearch::reset() {
  const std::size_t kept = 2 * symbols_.size() + kTimes;
  for (Band& band : bands_) {
    band.re.assign(kept, 0);
    band.im.assign(kept, 0);
    band.energy.assign(kept + 2, 0);
  }
}

void HeadSearch::Band::shift_in(const std::vector<Sample>& outputs) {
  const std::size_t old = std::copy(re.begin() + kTimes, re.end(), re.begin()) - re.begin();
  std::copy(im.begin() + kTimes, im.end(), im.begin());
  // Starting the sums anew keeps their precision in an endless stream.
  const double base = energy[kTimes];
  for (std::size_t i = 0; i < old + 2; ++i) energy[i] = energy[i + kTimes] - base;
  for (std::size_t i = 0; i < kTimes; ++i) {
    re[old + i] = outputs[i].real();
    im[old + i] = outputs[i].imag();
    energy[old + i + 2] = energy[old + i] + std::norm(outputs[i]);
  }
}

std::vector<HeadDetection> HeadSearch::scan(Baseband& baseband, double first) {
  const double spacing = baseband.sps() / 2.0;
  std::vector<HeadDetection> found;
  for (Band& band : bands_) {
    baseband.tune(band.centre, 0);
    auto outputs = baseband.outputs(first, spacing, kTimes);
    level_out(outputs);
    band.shift_in(outputs);
    for (std::size_t shape = 0; shape < shapes_.size(); ++shape) {
      scan_band(band, shape, first + kTimes * spacing, spacing, found);
    }
  }
  return found;
}

void HeadSearch::scan_band(const Band& band, std::size_t shape, double end, double spacing,
                           std::vector<HeadDetection>& found) {
  const HeadShape& head = shapes_[shape];
  const std::size_t length = head.signs.size();
  const std::size_t preamble = head.preamble_symbols();
  const std::size_t first = band.re.size() - 2 * length - kTimes;
  // A zero stands at each end, so a peak that two scans share is tried by both.
  std::array<float, kTimes + 2> scores{};
  std::array<float, kTimes> frequencies;
  banks_[shape].strongest(&band.re[first], &band.im[first], &scores[1], frequencies.data());
  for (std::size_t time = 0; time < kTimes; ++time) {
    const float energy = band.energy[first + time + 2 * preamble] - band.energy[first + time];
    scores[time + 1] /= std::max(energy, 1.0F);
  }

  const double rise = std::log(preamble / kUsualPreamble);
  for (std::size_t time = 0; time < kTimes; ++time) {
    const float* score = &scores[time + 1];
    if (*score < kPreambleThreshold + 2 * rise || *score < score[-1] || *score <= score[1])
      continue;
    for (std::size_t i = 0; i < length; ++i) {
      symbols_[i] = {band.re[first + time + 2 * i], band.im[first + time + 2 * i]};
    }
    HeadMatch match = rank_values(head, symbols_.data(), frequencies[time], 0.25 / length).best;
    if (match.score < kHeadThreshold + 2 * rise) continue;
    match.frequency += band.centre;
    found.push_back({shape, end - (band.re.size() - first - time) * spacing, match});
  }
}

}  // namespace rmfec::detail
