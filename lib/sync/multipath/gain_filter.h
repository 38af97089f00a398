// SPDX-License-Identifier: GPL-3.0-or-later
// Follows a path's complex gain through time, with a Kalman smoother. The gain is modelled as white
// noise through a second-order Butterworth filter, which is near to Gaussian and Jakes spectra.
#pragma once

#include <cstddef>
#include <vector>

#include "dsp/fft.h"
#include "dsp/phasors.h"

namespace rmfec::detail {

/// The mean and the deviation of a Doppler spectrum, in cycles a step.
struct Doppler {
  double centre = 0;
  double width = 0;
};

/// A measurement of one gain for each step.
struct GainTrack {
  std::vector<Sample> values;
  /// The inverse of each value's variance. It is 0 where nothing was measured.
  std::vector<float> weights;
  /// The gain's mean power.
  double power = 0;
};

class GainFilter {
 public:
  /// For tracks of this many steps, whose Doppler centre and width are at most `range`.
  GainFilter(std::size_t steps, double range);

  /// The likeliest spectrum that the tracks share, up to a width. It looks at the first few only.
  Doppler fit(const std::vector<GainTrack>& tracks, double widest);
  /// The least-mean-square estimate of the gain at each step.
  static std::vector<Sample> smooth(const GainTrack& track, const Doppler& doppler);
  /// Whether a gain of this width is as good as constant.
  bool is_steady(const Doppler& doppler) const;

 private:
  std::vector<double> periodogram(const std::vector<GainTrack>& tracks);

  std::size_t steps_;
  double range_;
  Fft fft_;
};

}  // namespace rmfec::detail
