// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/preamble_search.h"

#include <algorithm>
#include <cmath>

#include "sync/drift_grid.h"

namespace rmfec::detail {
namespace {

/// Summing S symbols at an offset f keeps (sin(πfS) / (S·sin(πf)))² of the power. At a band's
/// edge, f = 0.05, that loses 0.54 dB for S = 4, and would lose 2.4 dB for S = 8.
constexpr std::size_t kSegment = 4;
/// A band has 108 cells a symbol for a preamble of 256: 2 times by 54 frequencies. Noise passes
/// this score in each with probability (1 - 15/256)^255 = 2.1e-7, so at most once in 45,000
/// symbols, and a false peak costs only the reading of a header. At Es/N0 = -5 dB, a true
/// preamble scores about 256 · Es / (Es + N0) = 61.
constexpr float kThreshold = 15;
/// A peak must top this many half symbols on each side. That hides the raised cosine's side lobes,
/// which are at -15 dB after 1.4 symbols and below -47 dB after 4.
constexpr std::size_t kNeighbours = 8;
constexpr std::size_t kTimesAtOnce = 4;

}  // namespace

PreambleSearch::PreambleSearch(const std::vector<float>& preamble, double sps, double max_offset,
                               double max_drift)
    : preamble_(preamble.size()),
      bands_(sps, max_offset + max_drift * preamble.size() / 2),
      drifts_(drift_grid(max_drift, preamble.size(), kCoarseBend)),
      threshold_(kThreshold + wide_search_rise(bands_.size() * drifts_.size())),
      fft_(preamble.size() / kSegment),
      scores_(2 * preamble.size() + 2 * kNeighbours + kTimesAtOnce),
      frequencies_(scores_.size()),
      best_drifts_(scores_.size()) {
  for (std::size_t i = 0; i < preamble.size(); ++i) preamble_[i] += preamble[i];
  const std::size_t count = scores_.size() + 2 * preamble.size();
  for (const double drift : drifts_) chirps_.push_back(chirp(drift, count / 4.0, 0.5, count));
}

std::vector<Detection> PreambleSearch::scan(Baseband& baseband, double first) {
  if (baseband.scale() == 0) return {};
  const double spacing = baseband.sps() / 2.0;
  const double origin = first - kNeighbours * spacing;
  std::fill(scores_.begin(), scores_.end(), threshold_);
  const std::size_t count = chirps_[0].size();
  const auto& outputs = bands_.split(baseband, origin, count);
  for (std::size_t band = 0; band < bands_.size(); ++band) {
    for (std::size_t drift = 0; drift < drifts_.size(); ++drift) {
      scan_band(outputs[band], bands_.centre(band), drift);
    }
  }

  // The last time is also the first of the next scan, so that no peak can fall between the two.
  std::vector<Detection> peaks;
  for (std::size_t i = kNeighbours; i <= kNeighbours + 2 * preamble_.size(); ++i) {
    const float* score = &scores_[i];
    if (*score > threshold_ &&
        std::max_element(score - kNeighbours, score + kNeighbours + 1) == score) {
      const double frequency = frequencies_[i] + best_drifts_[i] * (i / 2.0 - count / 4.0);
      peaks.push_back({origin + i * spacing, frequency, best_drifts_[i], *score});
    }
  }
  return peaks;
}

void PreambleSearch::scan_band(const std::vector<Sample>& outputs, double centre,
                               std::size_t drift) {
  const std::size_t length = preamble_.size();
  std::vector<float> re(outputs.size());
  std::vector<float> im(outputs.size());
  std::vector<double> energy_before(outputs.size() + 2);  // of every second output
  for (std::size_t i = 0; i < outputs.size(); ++i) {
    const Sample output = times_conjugate(outputs[i], chirps_[drift][i]);
    re[i] = output.real();
    im[i] = output.imag();
    energy_before[i + 2] = energy_before[i] + std::norm(outputs[i]);
  }

  const auto side = static_cast<std::ptrdiff_t>(std::ceil(bands_.width() / 2 * length));
  const float bin_width = 1.0F / length;
  for (std::size_t time = 0; time < scores_.size(); time += kTimesAtOnce) {
    for (std::size_t segment = 0; segment < length / kSegment; ++segment) {
      Complex4 sum{};
      for (std::size_t part = 0; part < kSegment; ++part) {
        const std::size_t i = segment * kSegment + part;
        sum.re += load_float4(&re[time + 2 * i]) * preamble_[i];
        sum.im += load_float4(&im[time + 2 * i]) * preamble_[i];
      }
      fft_.input(segment) = sum;
    }
    fft_.transform();

    Float4 best{};
    for (std::ptrdiff_t bin = -side; bin <= side; ++bin) {
      const auto [on, beside] = powers(bin);
      const Float4 higher = on > beside ? on : beside;
      best = best > higher ? best : higher;
    }

    for (std::size_t lane = 0; lane < kTimesAtOnce; ++lane) {
      const std::size_t i = time + lane;
      // The floor stands above the rounding error of the running sum.
      const double energy = energy_before[i + 2 * length] * (1 + 1e-14) - energy_before[i];
      if (!(best[lane] > scores_[i] * energy && energy > 0)) continue;
      scores_[i] = best[lane] / energy;
      best_drifts_[i] = drifts_[drift];
      for (std::ptrdiff_t bin = -side; bin <= side; ++bin) {
        const auto [on, beside] = powers(bin);
        if (on[lane] == best[lane]) frequencies_[i] = centre + bin * bin_width;
        if (beside[lane] == best[lane]) frequencies_[i] = centre + (bin + 0.5F) * bin_width;
      }
    }
  }
}

inline std::pair<Float4, Float4> PreambleSearch::powers(std::ptrdiff_t bin) const {
  const Complex4& here = fft_.bin(bin);
  const Complex4& next = fft_.bin(bin + 1);
  // Interbinning: a tone halfway between two bins shows in both, with opposite signs. Halving the
  // power of their difference gives it the noise of one bin.
  const Complex4 between{here.re - next.re, here.im - next.im};
  return {here.re * here.re + here.im * here.im,
          (between.re * between.re + between.im * between.im) * 0.5F};
}

}  // namespace rmfec::detail
