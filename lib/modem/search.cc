// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/search.h"

#include <algorithm>
#include <cmath>

namespace rmfec::detail {
namespace {

/// Summing this many symbols loses 0.6 dB at the edge of a band.
constexpr std::size_t kSegment = 4;
constexpr double kMaxBandWidth = 0.1;
/// A peak must top this many half symbols on each side, which hides the pulse's own side lobes.
constexpr std::size_t kNeighbours = 8;
/// Noise passes this about once in 40,000 symbols, which costs no more than reading a header.
constexpr float kThreshold = 15;

}  // namespace

PreambleSearch::PreambleSearch(const std::vector<float>& preamble, double max_offset)
    : preamble_(preamble.size()),
      bands_(std::max(1.0, std::ceil(2 * max_offset / kMaxBandWidth - 1e-6))),
      band_width_(2 * max_offset / bands_),
      bit_reversed_(preamble_.size() / kSegment),
      twiddles_(bit_reversed_.size() / 2),
      bins_(bit_reversed_.size()),
      scores_(2 * preamble_.size() + 2 * kNeighbours + kLanes),
      frequencies_(scores_.size()) {
  for (std::size_t i = 1; i < bins_.size(); ++i) {
    bit_reversed_[i] = (bit_reversed_[i / 2] + i % 2 * bins_.size()) / 2;
  }
  for (std::size_t i = 0; i < twiddles_.size(); ++i) {
    const Sample twiddle(turn(-static_cast<double>(i) / bins_.size()));
    twiddles_[i] = {Lanes{} + twiddle.real(), Lanes{} + twiddle.imag()};
  }
  for (std::size_t i = 0; i < preamble.size(); ++i) preamble_[i] += preamble[i];
}

std::vector<Candidate> PreambleSearch::scan(Baseband& baseband, double first) {
  if (baseband.scale() == 0) return {};
  const double spacing = baseband.sps() / 2.0;
  const double origin = first - kNeighbours * spacing;
  std::fill(scores_.begin(), scores_.end(), kThreshold);
  for (std::size_t band = 0; band < bands_; ++band) {
    const double centre = (band - (bands_ - 1) / 2.0) * band_width_;
    baseband.tune(centre, origin);
    scan_band(baseband.outputs(origin, spacing, scores_.size() + 2 * preamble_.size()), centre);
  }

  // The last time is also the first of the next scan, so that no peak can fall between the two.
  std::vector<Candidate> peaks;
  for (std::size_t i = kNeighbours; i <= kNeighbours + 2 * preamble_.size(); ++i) {
    const float* score = &scores_[i];
    if (*score > kThreshold &&
        std::max_element(score - kNeighbours, score + kNeighbours + 1) == score) {
      peaks.push_back({origin + i * spacing, frequencies_[i], *score});
    }
  }
  return peaks;
}

void PreambleSearch::scan_band(const std::vector<Sample>& outputs, float centre) {
  const std::size_t length = preamble_.size();
  std::vector<float> re(outputs.size());
  std::vector<float> im(outputs.size());
  std::vector<double> energy_before(outputs.size() + 2);  // of every second output
  for (std::size_t i = 0; i < outputs.size(); ++i) {
    re[i] = outputs[i].real();
    im[i] = outputs[i].imag();
    energy_before[i + 2] = energy_before[i] + std::norm(outputs[i]);
  }

  const auto side = static_cast<std::ptrdiff_t>(std::ceil(band_width_ / 2 * length));
  const float bin_width = 1.0F / length;
  for (std::size_t time = 0; time < scores_.size(); time += kLanes) {
    for (std::size_t segment = 0; segment < bins_.size(); ++segment) {
      Bin sum{};
      for (std::size_t part = 0; part < kSegment; ++part) {
        const std::size_t i = segment * kSegment + part;
        sum.re += load_lanes(&re[time + 2 * i]) * preamble_[i];
        sum.im += load_lanes(&im[time + 2 * i]) * preamble_[i];
      }
      bins_[bit_reversed_[segment]] = sum;
    }
    transform();

    Lanes best{};
    for (std::ptrdiff_t bin = -side; bin <= side; ++bin) {
      const auto [on, beside] = powers(bin);
      const Lanes higher = on > beside ? on : beside;
      best = best > higher ? best : higher;
    }

    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      const std::size_t i = time + lane;
      // The floor stands above the rounding error of the running sum.
      const double energy = energy_before[i + 2 * length] * (1 + 1e-14) - energy_before[i];
      if (!(best[lane] > scores_[i] * energy && energy > 0)) continue;
      scores_[i] = best[lane] / energy;
      for (std::ptrdiff_t bin = -side; bin <= side; ++bin) {
        const auto [on, beside] = powers(bin);
        if (on[lane] == best[lane]) frequencies_[i] = centre + bin * bin_width;
        if (beside[lane] == best[lane]) frequencies_[i] = centre + (bin + 0.5F) * bin_width;
      }
    }
  }
}

inline std::pair<Lanes, Lanes> PreambleSearch::powers(std::ptrdiff_t bin) const {
  const Bin& here = bins_[bin & (bins_.size() - 1)];
  const Bin& next = bins_[(bin + 1) & (bins_.size() - 1)];
  // A tone halfway between two bins shows in both, with opposite signs.
  const Bin between{here.re - next.re, here.im - next.im};
  return {here.re * here.re + here.im * here.im,
          (between.re * between.re + between.im * between.im) * 0.5F};
}

/// An FFT in place, from bit-reversed order. Doing two stages in a pass halves the memory traffic.
void PreambleSearch::transform() {
  const auto butterfly = [](Bin& low, Bin& high, const Bin& twiddle) {
    const Bin turned{high.re * twiddle.re - high.im * twiddle.im,
                     high.re * twiddle.im + high.im * twiddle.re};
    high = {low.re - turned.re, low.im - turned.im};
    low = {low.re + turned.re, low.im + turned.im};
  };
  Bin* const bins = bins_.data();
  const std::size_t size = bins_.size();
  std::size_t half = 1;
  for (std::size_t stride = size / 4; stride > 0; half *= 4, stride /= 4) {
    for (std::size_t offset = 0; offset < half; ++offset) {
      const Bin first = twiddles_[2 * offset * stride];
      const Bin second = twiddles_[offset * stride];
      const Bin third = twiddles_[(offset + half) * stride];
      for (std::size_t i = offset; i < size; i += 4 * half) {
        Bin a = bins[i], b = bins[i + half], c = bins[i + 2 * half], d = bins[i + 3 * half];
        butterfly(a, b, first);
        butterfly(c, d, first);
        butterfly(a, c, second);
        butterfly(b, d, third);
        bins[i] = a, bins[i + half] = b, bins[i + 2 * half] = c, bins[i + 3 * half] = d;
      }
    }
  }
  for (std::size_t i = 0; i + half < size; ++i) butterfly(bins[i], bins[i + half], twiddles_[i]);
}

}  // namespace rmfec::detail
