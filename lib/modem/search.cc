// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/search.h"

#include <algorithm>
#include <cmath>
#include <utility>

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

PreambleSearch::PreambleSearch(std::vector<float> preamble, double max_offset)
    : preamble_(std::move(preamble)),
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
    twiddles_[i] = turn(-static_cast<double>(i) / bins_.size());
  }
}

std::vector<Candidate> PreambleSearch::scan(Baseband& baseband, double first) {
  if (baseband.scale() == 0) return {};
  const double spacing = baseband.sps() / 2.0;
  const double origin = first - kNeighbours * spacing;
  std::fill(scores_.begin(), scores_.end(), 0.0F);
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
      for (std::size_t i = segment * kSegment; i < (segment + 1) * kSegment; ++i) {
        sum.re += load_lanes(&re[time + 2 * i]) * preamble_[i];
        sum.im += load_lanes(&im[time + 2 * i]) * preamble_[i];
      }
      bins_[bit_reversed_[segment]] = sum;
    }
    transform();

    Lanes best{};
    Lanes best_bin{};
    const auto consider = [&](Lanes power, float bin) {
      best_bin = power > best ? Lanes{} + bin : best_bin;
      best = power > best ? power : best;
    };
    for (std::ptrdiff_t bin = -side; bin <= side; ++bin) {
      const Bin& here = bins_[bin & (bins_.size() - 1)];
      const Bin& next = bins_[(bin + 1) & (bins_.size() - 1)];
      consider(here.re * here.re + here.im * here.im, bin);
      // A tone halfway between two bins shows in both, with opposite signs.
      const Bin between{here.re - next.re, here.im - next.im};
      consider((between.re * between.re + between.im * between.im) * 0.5F, bin + 0.5F);
    }

    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      const std::size_t i = time + lane;
      // The floor stands above the rounding error of the running sum.
      const double energy = energy_before[i + 2 * length] * (1 + 1e-14) - energy_before[i];
      if (best[lane] > scores_[i] * energy && energy > 0) {
        scores_[i] = best[lane] / energy;
        frequencies_[i] = centre + best_bin[lane] * bin_width;
      }
    }
  }
}

/// An FFT in place, from bit-reversed order.
void PreambleSearch::transform() {
  Bin* const bins = bins_.data();
  const std::size_t size = bins_.size();
  for (std::size_t half = 1, stride = size / 2; half < size; half *= 2, stride /= 2) {
    for (std::size_t offset = 0; offset < half; ++offset) {
      const Sample twiddle = twiddles_[offset * stride];
      for (std::size_t i = offset; i < size; i += 2 * half) {
        const Bin low = bins[i];
        Bin high = bins[i + half];
        if (offset != 0) {
          high = {high.re * twiddle.real() - high.im * twiddle.imag(),
                  high.re * twiddle.imag() + high.im * twiddle.real()};
        }
        bins[i] = {low.re + high.re, low.im + high.im};
        bins[i + half] = {low.re - high.re, low.im - high.im};
      }
    }
  }
}

}  // namespace rmfec::detail
