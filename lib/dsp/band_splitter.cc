// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/band_splitter.h"

#include <algorithm>
#include <cmath>

namespace rmfec::detail {
namespace {

/// The channeliser costs about as much as this many mixers and filters.
constexpr std::size_t kMostFilters = 12;
/// Each band takes the nearest bin. A filter that is f off loses 7 · f² of the power, so this adds
/// 0.01 dB on average.
constexpr double kWidestBin = 0.07;
constexpr std::size_t kTimesAtOnce = 4;

}  // namespace

BandSplitter::BandSplitter(double sps, double max_offset)
    : outputs_(std::max(1.0, std::ceil(2 * max_offset / kMaxWidth - 1e-6))),
      width_(2 * max_offset / size()) {
  if (size() <= kMostFilters) return;
  std::size_t bins = 1;
  while (sps / bins > kWidestBin) bins *= 2;
  fft_.emplace(bins);
}

std::vector<std::vector<Sample>>& BandSplitter::split(Baseband& baseband, double first,
                                                      std::size_t count) {
  if (fft_) {
    baseband.tune(0, 0);
    channelise(baseband, first, count);
    return outputs_;
  }
  for (std::size_t band = 0; band < size(); ++band) {
    baseband.tune(centre(band), 0);
    outputs_[band] = baseband.outputs(first, baseband.sps() / 2, count);
  }
  return outputs_;
}

void BandSplitter::channelise(const Baseband& baseband, double first, std::size_t count) {
  const double sps = baseband.sps();
  // What a bin leaves of its band's centre is taken out after the filter.
  struct Tap {
    std::ptrdiff_t bin;
    Complex4 carrier;
    Sample step;
  };
  std::vector<Tap> taps(size());
  for (std::size_t band = 0; band < size(); ++band) {
    Tap& tap = taps[band];
    tap.bin = std::lround(centre(band) / sps * fft_->size());
    const double rest = centre(band) - tap.bin * sps / fft_->size();
    for (std::size_t part = 0; part < kTimesAtOnce; ++part) {
      const Sample carrier = quick_phasor(-rest * (first / sps + part / 2.0));
      tap.carrier.re[part] = carrier.real();
      tap.carrier.im[part] = carrier.imag();
    }
    tap.step = quick_phasor(-rest * kTimesAtOnce / 2);
    outputs_[band].resize(count);
  }
  std::vector<Sample> folded(fft_->size());
  for (std::size_t time = 0; time < count; time += kTimesAtOnce) {
    for (std::size_t part = 0; part < kTimesAtOnce; ++part) {
      baseband.fold(first + (time + part) * sps / 2, folded);
      for (std::size_t i = 0; i < folded.size(); ++i) {
        fft_->input(i).re[part] = folded[i].real();
        fft_->input(i).im[part] = folded[i].imag();
      }
    }
    fft_->transform();
    for (std::size_t band = 0; band < size(); ++band) {
      auto& [index, carrier, step] = taps[band];
      const Complex4& bin = fft_->bin(index);
      const Float4 re = bin.re * carrier.re - bin.im * carrier.im;
      const Float4 im = bin.re * carrier.im + bin.im * carrier.re;
      for (std::size_t part = 0; part < kTimesAtOnce; ++part) {
        outputs_[band][time + part] = {re[part], im[part]};
      }
      carrier = {carrier.re * step.real() - carrier.im * step.imag(),
                 carrier.re * step.imag() + carrier.im * step.real()};
    }
  }
}

}  // namespace rmfec::detail
