// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/front_end/decimator.h"

#include <cmath>

#include "core/support.h"
#include "dsp/matched_filter.h"

namespace rmfec::detail {
namespace {

/// Kaiser's formulas give the window's shape, and the taps times the width of the transition.
constexpr double kStopbandDb = 72;
constexpr double kBeta = 0.1102 * (kStopbandDb - 8.7);
constexpr double kTapsByTransition = (kStopbandDb - 7.95) / 14.36;

/// The modified Bessel function I0, by its power series.
double bessel_i0(double x) {
  double sum = 1;
  double term = 1;
  for (int k = 1; term > 1e-12; ++k) {
    term *= x * x / (4 * k * k);
    sum += term;
  }
  return sum;
}

}  // namespace

Decimator::Decimator(std::size_t factor, double band)
    : factor_(factor),
      reach_(std::ceil(kTapsByTransition / 2 / (1.0 / factor - 2 * band))),
      taps_(2 * round_up(2 * reach_ + 1, kFilterStride)) {
  for (std::size_t i = 0; i <= 2 * reach_; ++i) {
    const double time = static_cast<double>(i) - reach_;
    const double sinc = i == reach_ ? 1.0 / factor : std::sin(kPi * time / factor) / (kPi * time);
    const double window = bessel_i0(kBeta * std::sqrt(1 - std::pow(time / reach_, 2)));
    taps_[2 * i] = taps_[2 * i + 1] = sinc * window / bessel_i0(kBeta);
  }
  reset();
}

void Decimator::reset() { pending_.assign(reach_, {}); }

void Decimator::apply(std::vector<Sample>& samples, bool ended) {
  const std::size_t length = taps_.size() / 2;
  pending_.insert(pending_.end(), samples.begin(), samples.end());
  if (ended) pending_.resize(pending_.size() + length - reach_ - 1);
  samples.resize(pending_.size() < length ? 0 : (pending_.size() - length) / factor_ + 1);
  for (std::size_t i = 0; i < samples.size(); ++i) {
    samples[i] = filter_sum(&pending_[i * factor_], taps_.data(), length);
  }
  pending_.erase(pending_.begin(), pending_.begin() + samples.size() * factor_);
}

}  // namespace rmfec::detail
