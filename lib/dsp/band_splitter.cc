// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/band_splitter.h"

#include <algorithm>
#include <cmath>

namespace rmfec::detail {
namespace {

/// The channeliser costs about as much as this many mixers and filters.
constexpr std::size_t kMostFilters = 12;
constexpr std::size_t kTimesAtOnce = 4;

}  // namespace

BandSplitter::BandSplitter(double sps, double max_offset) {
  std::size_t count = std::max(1.0, std::ceil(2 * max_offset / kMaxWidth - 1e-6));
  width_ = 2 * max_offset / count;
  if (count > kMostFilters) {
    std::size_t bins = 1;
    while (sps / bins > kMaxWidth) bins *= 2;
    fft_.emplace(bins);
    width_ = sps / bins;
    count = 2 * std::ceil(max_offset / width_ - 0.5) + 1;
  }
  outputs_.resize(count);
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
  for (auto& outputs : outputs_) outputs.resize(count);
  std::vector<Sample> folded(fft_->size());
  for (std::size_t time = 0; time < count; time += kTimesAtOnce) {
    for (std::size_t part = 0; part < kTimesAtOnce; ++part) {
      baseband.fold(first + (time + part) * baseband.sps() / 2, folded);
      for (std::size_t i = 0; i < folded.size(); ++i) {
        fft_->input(i).re[part] = folded[i].real();
        fft_->input(i).im[part] = folded[i].imag();
      }
    }
    fft_->transform();
    for (std::size_t band = 0; band < size(); ++band) {
      const Complex4& bin = fft_->bin(static_cast<std::ptrdiff_t>(band - size() / 2));
      for (std::size_t part = 0; part < std::min(kTimesAtOnce, count - time); ++part) {
        outputs_[band][time + part] = {bin.re[part], bin.im[part]};
      }
    }
  }
}

}  // namespace rmfec::detail
