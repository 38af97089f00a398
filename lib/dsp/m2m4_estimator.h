// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace rmfec::detail {

/// The blind M2M4 estimator (as in Pauluzzi and Beaulieu's comparison). It finds the amplitude A
/// and the noise variance V of real BPSK samples from the moments M2 = A² + V and M4 = 3·M2² -
/// 2·A⁴. It looks only backwards, so it adds no delay, and its results do not depend on how the
/// stream is cut into calls.
class M2m4Estimator {
 public:
  explicit M2m4Estimator(double window) : keep_(1 - kChunk / window) {}

  /// Takes the next sample in, and returns its LLR.
  float llr(float sample) {
    const double power = static_cast<double>(sample) * sample;
    // Erasures and certainties say nothing about the noise.
    if (power > 0 && power < 1e36) learn(power);
    return static_cast<float>(scale_ * sample);
  }

  /// What was measured, without the assumption that steadies the first LLRs. NaN before a chunk.
  double esn0_db() const {
    return seen_ > 0 ? 10 * std::log10(measured_share_ / (1 - measured_share_) / 2) : std::nan("");
  }

 private:
  struct Moments {
    double count = 0;
    double second = 0;
    double fourth = 0;

    double power() const { return second / count; }
    void add(const Moments& other, double keep = 1) {
      count = keep * count + other.count;
      second = keep * second + other.second;
      fourth = keep * fourth + other.fourth;
    }
  };

  static constexpr double kChunk = 64;
  /// Chance does not move a chunk's power by this factor. An impulse or a new gain does.
  static constexpr double kJump = 4;
  /// After this many samples at another power, the gain is taken to have changed.
  static constexpr double kSettled = 512;
  /// A² / M2 at an Es/N0 of 0 dB, which is assumed while there are too few samples to tell.
  static constexpr double kFirstShare = 2.0 / 3;

  void learn(double power) {
    chunk_.add({1, power, power * power});
    if (history_.count == 0) estimate(chunk_);
    if (chunk_.count < kChunk) return;
    const double ratio = history_.count == 0 ? 1 : chunk_.power() / history_.power();
    if (ratio < kJump && ratio > 1 / kJump) {
      history_.add(chunk_, keep_);
      seen_ += kChunk;
      strays_ = {};
    } else {
      strays_.add(chunk_);
    }
    if (strays_.count >= kSettled) {
      // The last chunk alone is sure to lie after the change.
      history_ = chunk_;
      seen_ = kChunk;
      strays_ = {};
    }
    chunk_ = {};
    estimate(history_);
  }

  void estimate(const Moments& moments) {
    const double kurtosis = moments.fourth / moments.count / (moments.power() * moments.power());
    const double measured = std::sqrt(std::max(0.0, (3 - kurtosis) / 2));
    const double doubt = std::exp(-seen_ / 256);
    // The limits are an Es/N0 of about -16 and +57 dB.
    const auto limited = [](double share) { return std::clamp(share, 0.05, 1 - 1e-6); };
    measured_share_ = limited(measured);
    const double share = limited(doubt * kFirstShare + (1 - doubt) * measured);
    scale_ = 2 * std::sqrt(share / moments.power()) / (1 - share);
  }

  double keep_;
  Moments chunk_;
  Moments history_;
  Moments strays_;
  double seen_ = 0;
  double measured_share_ = 0;
  double scale_ = 4;
};

}  // namespace rmfec::detail
