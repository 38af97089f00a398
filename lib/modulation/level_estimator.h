// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <vector>

#include "rmfec/modulation.h"

namespace rmfec::detail {

/// Finds the noise power of symbols in phase, for any constellation whose points are equally
/// likely. Without channel gains it finds their amplitude too.
///
/// Moments (M2M4) are unbiased, but too coarse for QAM at a high SNR. Expectation-maximisation (EM)
/// is precise there, but creeps at a low SNR. So EM runs on a few of the symbols, and is held
/// within the confidence interval of the moments. It looks only backwards, and its results do not
/// depend on how the stream is cut into calls.
class LevelEstimator {
 public:
  using Symbol = Modulation::Symbol;
  /// The estimates change after each so many symbols.
  static constexpr std::size_t kChunk = 64;

  LevelEstimator(const Modulation& modulation, double window)
      : points_(modulation.points()), distances_(points_.size()), keep_(1 - kChunk / window) {
    const auto count = static_cast<double>(points_.size());
    double fourth = 0;
    for (const std::complex<double> point : points_) {
      energy_ += std::norm(point) / count;
      fourth += std::norm(point) * std::norm(point) / count;
    }
    kurtosis_ = fourth / (energy_ * energy_);
    noise_ = energy_ / count;
  }

  double amplitude() const { return amplitude_; }
  double noise() const { return noise_; }
  /// NaN until a chunk has been measured.
  double esn0_db() const {
    return chunks_ > 0 ? 10 * std::log10(amplitude_ * amplitude_ / noise_) : std::nan("");
  }
  /// How many symbols learn() may take.
  std::size_t room() const { return kChunk - filled_; }

  void learn(const Symbol* symbols, const Symbol* gains, std::size_t count) {
    std::copy_n(symbols, count, symbols_.begin() + filled_);
    if (gains != nullptr) std::copy_n(gains, count, gains_.begin() + filled_);
    filled_ = (filled_ + count) % kChunk;
    if (filled_ == 0 && count > 0) update(gains != nullptr, kChunk);
  }

  /// Also uses the symbols that fill no chunk: for the end of an array.
  void finish(bool has_gains) {
    if (filled_ > 0) update(has_gains, filled_);
  }

 private:
  /// Sums of x and x², where x is |y|², less the signal's expected share if the gains tell it.
  struct Moments {
    double count = 0;
    double power = 0;
    double first = 0;
    double second = 0;
  };

  /// Chance does not move a chunk's power by this factor. An impulse or a new gain does.
  static constexpr double kJump = 4;
  /// After this many such chunks in a row, the level is taken to have changed.
  static constexpr int kSettled = 8;
  /// EM takes every symbol of so many chunks after a start, and later kFewSymbols of each.
  static constexpr double kFirstChunks = 64;
  static constexpr std::size_t kFewSymbols = 4;

  void update(bool has_gains, std::size_t count) {
    Moments chunk;
    double expected = 0;
    std::size_t usable = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const double power = squared(symbols_[i]);
      const double signal = has_gains ? squared(gains_[i]) * energy_ : 0;
      // Erasures and certainties say nothing about the noise.
      if (!(power > 0 && power + signal < 1e24)) continue;
      chunk = {chunk.count + 1, chunk.power + power, chunk.first + (power - signal),
               chunk.second + (power - signal) * (power - signal)};
      expected += has_gains ? signal + noise_ : sums_.power / std::max(sums_.count, 1.0);
      symbols_[usable] = symbols_[i];
      gains_[usable++] = has_gains ? gains_[i] : 1;
    }
    if (usable == 0) return;
    if (chunks_ > 0 && (chunk.power > kJump * expected || kJump * chunk.power < expected)) {
      if (++strays_ < kSettled) return;
      sums_ = {};
      chunks_ = 0;
    }
    strays_ = 0;
    sums_ = {keep_ * sums_.count + chunk.count, keep_ * sums_.power + chunk.power,
             keep_ * sums_.first + chunk.first, keep_ * sums_.second + chunk.second};
    estimate(has_gains, usable);
  }

  void estimate(bool has_gains, std::size_t usable) {
    const double power = sums_.power / sums_.count;
    const double mean = sums_.first / sums_.count;
    const double square = sums_.second / sums_.count;
    double centre = mean;
    double deviation = std::sqrt(std::max(square - mean * mean, 0.0) / sums_.count);
    if (!has_gains) {
      // M4 = 2 M2² - (2 - kurtosis) S², where S is the signal's power.
      const double contrast = std::max(2 - kurtosis_, 0.05);
      const double share = std::sqrt(std::max(2 - square / (power * power), 0.0) / contrast);
      centre = power * (1 - share);
      // Roughly: the measured kurtosis has the deviation of |y|² / M2, over twice the slope.
      deviation /= 2 * contrast * std::max(share, 0.2) / std::sqrt(2.0);
    }
    // Where the moments are coarse, chance alone must not let them overrule EM.
    if (deviation > 0.1 * noise_) deviation *= std::min(10 * deviation / noise_, 5.0);
    // The limits are an Es/N0 of about -13 and +60 dB.
    const double least = 1e-6 * power;
    const double most = has_gains ? 2 * power : 0.95 * power;
    const double low = std::clamp(centre - deviation, least, most);
    const double high = std::clamp(centre + deviation, least, most);
    const auto settle = [&](double noise) {
      noise_ = std::clamp(noise, low, high);
      amplitude_ = has_gains ? 1 : std::sqrt((power - noise_) / energy_);
    };
    if (chunks_++ == 0) {
      settle(high / 2);
      for (int pass = 0; pass < 16; ++pass) settle(residual(usable));
      return;
    }
    settle(noise_);
    const bool early = chunks_ <= kFirstChunks;
    const double step = early ? std::min(1.0, 4 / chunks_) : std::min(3 * (1 - keep_), 0.1);
    settle(noise_ + step * (residual(early ? usable : std::min(usable, kFewSymbols)) - noise_));
  }

  /// The mean squared distance of the chunk's first symbols from the points, each point weighted
  /// by its posterior probability.
  double residual(std::size_t count) {
    const auto precision = static_cast<float>(1 / noise_);
    double total = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const Symbol h = gains_[i] * static_cast<float>(amplitude_);
      float nearest = INFINITY;
      for (std::size_t p = 0; p < points_.size(); ++p) {
        const Symbol x = points_[p];
        const float real = symbols_[i].real() - (h.real() * x.real() - h.imag() * x.imag());
        const float imag = symbols_[i].imag() - (h.real() * x.imag() + h.imag() * x.real());
        distances_[p] = real * real + imag * imag;
        nearest = std::min(nearest, distances_[p]);
      }
      float weights = 0;
      float sum = 0;
      for (const float distance : distances_) {
        const float exponent = (nearest - distance) * precision;
        if (exponent < -8) continue;
        const float weight = std::exp(exponent);
        weights += weight;
        sum += weight * distance;
      }
      if (std::isfinite(sum / weights)) total += sum / weights;
    }
    return total / static_cast<double>(count);
  }

  static double squared(std::complex<double> value) {
    return value.real() * value.real() + value.imag() * value.imag();
  }

  std::vector<Symbol> points_;
  std::vector<float> distances_;
  double keep_;
  double energy_ = 0;
  double kurtosis_ = 0;
  std::array<Symbol, kChunk> symbols_{};
  std::array<Symbol, kChunk> gains_{};
  std::size_t filled_ = 0;
  Moments sums_;
  double chunks_ = 0;
  int strays_ = 0;
  double amplitude_ = 1;
  double noise_ = 1;
};

}  // namespace rmfec::detail
