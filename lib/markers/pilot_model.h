// SPDX-License-Identifier: GPL-3.0-or-later
// What one received pilot says about the channel, and about being a pilot at all.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <vector>

#include "rmfec/modulation.h"

namespace rmfec::detail {

/// A symbol arrives as its point times `gain`, plus complex Gaussian noise of power `noise`.
struct PilotChannel {
  std::complex<double> gain;
  double noise = 0;
};

/// Log-likelihood ratios of "the lock holds" against each rival: that the symbol is any point, as
/// after a lost symbol or on noise; that the phase has slipped one step up or down; and that the
/// level has jumped down or up, which the others would hardly notice.
///
/// Where a rival is true, the likelihood ratio has a mean of 1. So its running sum of logarithms
/// ever rises by x with a probability of at most exp(-x) (Ville's inequality). Where the lock
/// holds, the same goes for a fall. All of the synchroniser's thresholds are such an x.
using PilotEvidence = std::array<double, 5>;

class PilotModel {
 public:
  using Complex = std::complex<double>;

  explicit PilotModel(const Modulation& modulation)
      : points_(modulation.points().begin(), modulation.points().end()),
        step_(std::polar(1.0, 2 * M_PI / std::max(modulation.symmetry(), 2))),
        limit_(modulation.bits_per_symbol() == 1 ? 4.5 : 9) {
    Complex squares;
    for (const Complex point : points_) {
      energy_ += power(point) / static_cast<double>(points_.size());
      squares += point * point / static_cast<double>(points_.size());
    }
    for (const Complex point : points_) is_psk_ &= std::abs(power(point) / energy_ - 1) < 0.01;
    if (std::abs(squares) > (1 - 1e-6) * energy_) axis_ = std::sqrt(squares / energy_);
  }

  /// std::norm() may go through a square root.
  static double power(Complex value) {
    return value.real() * value.real() + value.imag() * value.imag();
  }
  /// Zeros stand for missing samples, as NaN does.
  static bool is_present(Complex value) { return power(value) > 0 && std::isfinite(power(value)); }

  double energy() const { return energy_; }
  /// Points on a line look the same in a mirror.
  bool is_flat() const { return axis_ != 0.0; }
  double esn0_db(const PilotChannel& channel) const {
    return 10 * std::log10(signal(channel.gain) / channel.noise);
  }
  /// The estimates end at an Es/N0 of 60 dB.
  PilotChannel channel(Complex gain, double noise) const {
    return {gain, std::max(noise, 1e-6 * signal(gain))};
  }

  /// One sample of the noise power. For points on a line only the noise along it counts, as a
  /// real-valued modem has no other.
  double noise_in(Complex error, Complex gain) const {
    if (!is_flat()) return power(error);
    const double along = (error * std::conj(gain * axis_)).real();
    return 2 * along * along / power(gain);
  }

  /// The squared error beyond which a pilot is an impulse: noise gets there once in exp(16) times.
  double largest_error(const PilotChannel& channel) const {
    return 16 * channel.noise + signal(channel.gain) / 4;
  }

  PilotEvidence evidence(Complex received, Complex pilot, const PilotChannel& channel) const {
    // Ten such pilots in a row end the lock.
    constexpr double kMissing = -2;
    if (!is_present(received)) return {kMissing, kMissing, kMissing, kMissing, kMissing};
    const auto distance = [&](Complex point) { return power(received - channel.gain * point); };
    const double own = distance(pilot);
    const double precision = 1 / channel.noise;
    double sum = 0;
    for (const Complex point : points_) {
      const double exponent = (own - distance(point)) * precision;
      if (exponent > -12) sum += std::exp(static_cast<float>(std::min(exponent, 20.0)));
    }
    const auto against_level = [&](double scale) {
      return (distance(pilot * scale) / (scale * scale) - own) * precision +
             (is_flat() ? 1 : 2) * std::log(scale);
    };
    // PSK keeps its decisions at a wrong level, so GainTracker may follow all but a deep fall.
    PilotEvidence result{-std::log(static_cast<float>(sum) / static_cast<float>(points_.size())),
                         (distance(pilot * step_) - own) * precision,
                         (distance(pilot * std::conj(step_)) - own) * precision,
                         against_level(is_psk_ ? 0.25 : 0.5), is_psk_ ? limit_ : against_level(2)};
    // No one pilot decides, as the noise may not be Gaussian.
    const double error =
        is_flat() ? noise_in(received - channel.gain * pilot, channel.gain) / 2 : own;
    const double most = error > largest_error(channel) ? kMissing : limit_;
    for (double& value : result) value = std::clamp(value, -limit_, most);
    return result;
  }

 private:
  double signal(Complex gain) const { return power(gain) * energy_; }

  std::vector<Complex> points_;
  Complex step_;
  double limit_;
  double energy_ = 0;
  bool is_psk_ = true;
  Complex axis_;
};

}  // namespace rmfec::detail
