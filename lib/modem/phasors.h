// SPDX-License-Identifier: GPL-3.0-or-later
// The arithmetic of tones that every estimator shares.
#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <vector>

namespace rmfec::detail {

inline constexpr double kPi = 3.14159265358979323846;

using Sample = std::complex<float>;
using Phasor = std::complex<double>;

inline Phasor turn(double cycles) { return std::polar(1.0, 2 * kPi * cycles); }
inline double cycles_of(Phasor value) { return std::arg(value) / (2 * kPi); }

/// The top of the parabola through three values one step apart, in steps from the middle one.
inline double parabola_peak(double before, double middle, double after) {
  const double bend = 2 * middle - before - after;
  return bend > 0 ? std::clamp((after - before) / (2 * bend), -1.0, 1.0) : 0;
}

/// The sum of values[i] · exp(-2πj · frequency · i).
inline Phasor tone_sum(const Phasor* values, std::size_t count, double frequency) {
  const Phasor step = turn(-frequency);
  Phasor sum;
  while (count-- > 0) sum = sum * step + values[count];
  return sum;
}

/// The frequency within `reach` of `centre` with the highest |tone_sum| - penalty · frequency².
/// Frequencies are in cycles a value. A tie goes to the centre.
inline double strongest_tone(const Phasor* values, std::size_t count, double centre, double reach,
                             double penalty = 0) {
  const double step = std::min(reach, 1.0 / (4 * count));
  const auto side = static_cast<std::size_t>(std::lround(reach / step));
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
