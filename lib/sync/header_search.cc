// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/header_search.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "sync/drift_grid.h"

namespace rmfec::detail {
namespace {

constexpr std::size_t kTimes = ToneBank::kTimes;
/// Both thresholds are for a preamble of 112 symbols, and rise for a longer one,
/// which has more frequencies and costs more to judge. At Es/N0 = -5 dB that preamble scores about
/// 25 on the search's grid, and its header 42, so each threshold is about three standard deviations
/// below.
constexpr double kPreambleThreshold = 7.4;
constexpr double kHeaderThreshold = 17;
constexpr double kUsualPreamble = 112;
/// Another burst's clear BPSK data pass those thresholds often, and score half as much against
/// data. In noise a header's two scores are nearly equal, so this share of the threshold costs
/// none.
constexpr double kShareAgainstData = 0.8;

/// Scales the outputs to a power of 1. If their level jumps, each quarter is scaled by itself, so
/// that a strong neighbour or a blast of noise does not outweigh a header.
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

double score_against_data(const PlainHeader& shape, const Sample* symbols,
                          const HeaderMatch& match) {
  const auto known = shape.symbols(match.value);
  std::vector<Sample> turned(known.size());
  const Sample step = quick_phasor(match.frequency);
  Sample carrier = 1;
  Sample sum;
  for (std::size_t i = 0; i < known.size(); ++i) {
    turned[i] = times_conjugate(symbols[i], carrier);
    sum += turned[i] * known[i].real();
    carrier = times_conjugate(carrier, std::conj(step));
  }
  for (Sample& symbol : turned) symbol = times_conjugate(symbol, sum);
  return known_scores(turned, known).against_data;
}

}  // namespace

HeaderSearch::HeaderSearch(const std::vector<PlainHeader>& shapes, SpreadShapes spread, double sps,
                           double max_offset, double max_drift)
    : splitter_(sps, max_offset + max_drift * kStepSymbols / 2),
      spread_(std::move(spread), splitter_.size(), splitter_.width() / 2) {
  for (const PlainHeader& shape : shapes) {
    trials_.push_back(trials_for(shape, max_drift));
    symbols_.resize(std::max(symbols_.size(), shape.signs.size()));
  }
  for (std::size_t band = 0; band < splitter_.size(); ++band) {
    bands_.push_back({splitter_.centre(band), {}, {}, {}});
  }
  re_.resize(2 * symbols_.size() + kTimes);
  im_.resize(re_.size());
  reset();
}

HeaderSearch::Trials HeaderSearch::trials_for(const PlainHeader& shape, double max_drift) const {
  const auto first = shape.signs.begin();
  const std::size_t length = shape.signs.size();
  const std::size_t preamble = shape.preamble_symbols();
  // Every chirp keeps the frequency at the middle of a preamble.
  std::vector<Chirp> coarse;
  std::vector<Chirp> fine;
  for (const double drift : drift_grid(max_drift, preamble, kCoarseBend)) {
    coarse.push_back(
        {drift, chirp(drift, (kStepSymbols + preamble) / 2.0, 0.5, 2 * length + kTimes)});
  }
  for (const double drift : drift_grid(max_drift / coarse.size(), length, kFineBend)) {
    fine.push_back({drift, chirp(drift, preamble / 2.0, 1, length)});
  }
  // Drifts add proposals, and work on each. The threshold takes that back.
  const std::size_t drifts = coarse.size() * fine.size();
  const double rise = 2 * std::log(preamble / kUsualPreamble);
  return {shape,
          PmfFft(std::vector<float>(first, first + preamble), splitter_.width() / 2),
          std::move(coarse),
          std::move(fine),
          kPreambleThreshold + rise + std::log(drifts),
          kHeaderThreshold + rise + wide_search_rise(splitter_.size() * drifts)};
}

void HeaderSearch::reset() {
  spread_.reset();
  const std::size_t kept = 2 * symbols_.size() + kTimes;
  for (Band& band : bands_) {
    band.re.assign(kept, 0);
    band.im.assign(kept, 0);
    band.energy.assign(kept + 2, 0);
  }
}

void HeaderSearch::Band::shift_in(const std::vector<Sample>& outputs) {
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

std::vector<HeaderDetection> HeaderSearch::scan(Baseband& baseband, double first) {
  const double spacing = baseband.sps() / 2.0;
  auto& outputs = splitter_.split(baseband, first, kTimes);
  std::vector<HeaderDetection> found;
  for (std::size_t band = 0; band < bands_.size(); ++band) {
    level_out(outputs[band]);
    bands_[band].shift_in(outputs[band]);
    for (std::size_t shape = 0; shape < trials_.size(); ++shape) {
      for (const Chirp& coarse : trials_[shape].coarse) {
        scan_band(bands_[band], shape, coarse, first + kTimes * spacing, spacing, found);
      }
    }
    const auto& [centre, re, im, energy] = bands_[band];
    for (auto [shape, age, match] : spread_.scan(band, re.data() + re.size(), im.data() + im.size(),
                                                 energy.data() + energy.size())) {
      match.frequency += centre;
      found.push_back({trials_.size() + shape, first + kTimes * spacing - age * spacing, match, 0});
    }
  }
  return found;
}

void HeaderSearch::scan_band(const Band& band, std::size_t shape, const Chirp& coarse, double end,
                             double spacing, std::vector<HeaderDetection>& found) {
  Trials& trials = trials_[shape];
  const std::size_t length = trials.shape.signs.size();
  const std::size_t preamble = trials.shape.preamble_symbols();
  const std::size_t first = band.re.size() - 2 * length - kTimes;
  const float* re = &band.re[first];
  const float* im = &band.im[first];
  if (coarse.drift != 0) {
    for (std::size_t i = 0; i < coarse.values.size(); ++i) {
      const Sample output = times_conjugate({re[i], im[i]}, coarse.values[i]);
      re_[i] = output.real();
      im_[i] = output.imag();
    }
    re = re_.data();
    im = im_.data();
  }
  // A zero stands at each end, so a peak that two scans share is tried by both.
  std::array<float, kTimes + 2> scores{};
  std::array<float, kTimes> frequencies;
  trials.bank.strongest(re, im, kTimes, &scores[1], frequencies.data());
  for (std::size_t time = 0; time < kTimes; ++time) {
    const float energy = band.energy[first + time + 2 * preamble] - band.energy[first + time];
    scores[time + 1] /= std::max(energy, 1.0F);
  }

  for (std::size_t time = 0; time < kTimes; ++time) {
    const float* score = &scores[time + 1];
    if (*score < trials.preamble_threshold || *score < score[-1] || *score <= score[1]) continue;
    HeaderDetection best{shape, end - (band.re.size() - first - time) * spacing, {}, 0};
    for (const Chirp& fine : trials.fine) {
      for (std::size_t i = 0; i < length; ++i) symbols_[i] = {re[time + 2 * i], im[time + 2 * i]};
      for (std::size_t i = 0; i < length && fine.drift != 0; ++i) {
        symbols_[i] = times_conjugate(symbols_[i], fine.values[i]);
      }
      HeaderMatch match =
          rank_values(trials.shape, symbols_.data(), frequencies[time], 0.25 / length).best;
      if (match.score <= best.match.score || match.score < trials.header_threshold) continue;
      const double against_data = score_against_data(trials.shape, symbols_.data(), match);
      if (against_data < kShareAgainstData * trials.header_threshold) continue;
      best.drift = coarse.drift + fine.drift;
      match.frequency += band.centre + coarse.drift * (time / 2.0 - kStepSymbols / 2.0) -
                         best.drift * preamble / 2;
      best.match = match;
    }
    if (best.match.score >= trials.header_threshold) found.push_back(best);
  }
}

}  // namespace rmfec::detail
