// SPDX-License-Identifier: GPL-3.0-or-later
// The frequency of a tone in noise, as the peak of its periodogram (Rife and Boorstyn).
// Frequencies are in cycles a value.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "dsp/phasors.h"

namespace rmfec::detail {

/// The top of the parabola through three values one step apart, in steps from the middle one.
inline double parabola_peak(double before, double middle, double after) {
  const double bend = 2 * middle - before - after;
  return bend > 0 ? std::clamp((after - before) / (2 * bend), -1.0, 1.0) : 0;
}

/// The sum of values[i] · exp(-2πj · frequency · i).
inline Phasor tone_sum(const Phasor* values, std::size_t count, double frequency) {
  const Phasor step = phasor(-frequency);
  Phasor sum;
  while (count-- > 0) sum = sum * step + values[count];
  return sum;
}

/// The frequency within `range` of `centre` with the highest |tone_sum| - penalty · frequency².
/// A tie goes to the centre.
inline double strongest_tone(const Phasor* values, std::size_t count, double centre, double range,
                             double penalty = 0) {
  const double step = std::min(range, 1.0 / (4 * count));
  const auto side = static_cast<std::size_t>(std::lround(range / step));
  const auto frequency = [&](double index) { return centre + (index - side) * step; };
  std::vector<double> scores(2 * side + 1);
  for (std::size_t i = 0; i < scores.size(); ++i) {
    scores[i] =
        std::abs(tone_sum(values, count, frequency(i))) - penalty * frequency(i) * frequency(i);
  }
  std::size_t best = side;
  for (std::size_t i = 0; i < scores.size(); ++i) {
    if (scores[i] > scores[best]) best = i;
  }
  if (best == 0 || best == 2 * side) return frequency(best);
  return frequency(best + parabola_peak(scores[best - 1], scores[best], scores[best + 1]));
}

}  // namespace rmfec::detail
