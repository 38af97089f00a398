// SPDX-License-Identifier: GPL-3.0-or-later
// Following the pilots in lock: the channel, and how far the lock can be trusted.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <deque>

#include "markers/pilot_model.h"

namespace rmfec::detail {

/// Averages the gain over four lengths at once, and uses the one that has predicted best. A steady
/// phase so gets a long average, which loses least, and a wandering one a short.
class GainTracker {
 public:
  using Complex = std::complex<double>;

  /// Starts from an estimate that rests on `pilots`.
  GainTracker(const PilotChannel& first, std::size_t pilots, std::size_t window)
      : channel_(first), recent_noise_(first.noise), count_(static_cast<double>(pilots)) {
    double length = static_cast<double>(window) / 8;
    for (Average& average : averages_) {
      average = {length, first.gain, first.noise};
      length *= 4;
    }
  }

  const PilotChannel& channel() const { return channel_; }

  void learn(const PilotModel& model, Complex received, Complex pilot) {
    if (!PilotModel::is_present(received)) return;
    const double newest = 1 / ++count_;
    const double slowest = std::max(newest, 1 / averages_.back().length);
    const double largest = model.largest_error(channel_);
    const Complex matched = std::conj(pilot) / model.energy();
    const Average* best = &averages_.back();
    Complex best_error;
    for (Average& average : averages_) {
      Complex error = received - average.gain * pilot;
      if (const double size = PilotModel::power(error); size > largest) {
        error *= std::sqrt(largest / size);
      }
      average.error += slowest * (PilotModel::power(error) - average.error);
      average.gain += std::max(newest, 1 / average.length) * error * matched;
      if (&average == &averages_[0] || average.error <= best->error) {
        best = &average;
        best_error = error;
      }
    }
    const double noise = model.noise_in(best_error, channel_.gain);
    channel_ = model.channel(best->gain, channel_.noise + slowest * (noise - channel_.noise));
    // The recent noise has a deviation of at most 13%, so a factor of 2 is a new level.
    recent_noise_ += (noise - recent_noise_) / averages_[1].length;
    if (recent_noise_ > 2 * channel_.noise || 2 * recent_noise_ < channel_.noise) {
      channel_ = model.channel(channel_.gain, recent_noise_);
      recent_noise_ = channel_.noise;
      count_ = averages_[1].length;
    }
  }

 private:
  struct Average {
    double length = 0;
    Complex gain;
    double error = 0;
  };

  std::array<Average, 4> averages_;
  PilotChannel channel_;
  double recent_noise_;
  double count_;
};

/// Sums the evidence of successive pilots, forwards or backwards in time. A sequential test
/// confirms them, and a cumulative sum (Page's CUSUM) notices when the lock has gone.
class LockTest {
 public:
  /// A slip is passed over once in exp(16), or 9 million, times.
  static constexpr double kConfirm = 16;
  /// A good lock is given up less than once in exp(20), or 500 million, pilots.
  static constexpr double kAlarm = 20;

  explicit LockTest(const PilotChannel& first) : trusted_(first) {}

  /// The lock held through this many pilots.
  std::size_t confirmed() const { return confirmed_; }
  std::size_t waiting() const { return waiting_.size(); }
  /// The number of pilots with which the evidence was greatest.
  std::size_t best() const { return best_; }
  /// How far the evidence has fallen since.
  double doubt() const {
    double most = 0;
    for (std::size_t i = 0; i < sum_.size(); ++i) most = std::max(most, peak_[i] - sum_[i]);
    return most;
  }
  /// The channel at the last confirmed pilot. A later estimate might have followed a slip.
  const PilotChannel& trusted() const { return trusted_; }

  void add(const PilotEvidence& evidence, const PilotChannel& estimate) {
    waiting_.push_back({sum_, estimate});
    for (std::size_t i = 0; i < sum_.size(); ++i) {
      sum_[i] += evidence[i];
      peak_[i] = std::max(peak_[i], sum_[i]);
    }
    if (doubt() == 0) best_ = confirmed_ + waiting_.size();
    for (; !waiting_.empty() && has_risen_from(waiting_[0].before); waiting_.pop_front()) {
      trusted_ = waiting_[0].estimate;
      ++confirmed_;
    }
  }

 private:
  struct Pilot {
    PilotEvidence before;
    PilotChannel estimate;
  };

  bool has_risen_from(const PilotEvidence& before) const {
    return std::equal(sum_.begin(), sum_.end(), before.begin(),
                      [](double now, double then) { return now - then >= kConfirm; });
  }

  PilotChannel trusted_;
  PilotEvidence sum_{};
  PilotEvidence peak_{};
  std::deque<Pilot> waiting_;
  std::size_t confirmed_ = 0;
  std::size_t best_ = 0;
};

}  // namespace rmfec::detail
