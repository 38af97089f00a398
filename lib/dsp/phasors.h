// SPDX-License-Identifier: GPL-3.0-or-later
// Complex samples, and phases counted in cycles.
#pragma once

#include <cmath>
#include <complex>

namespace rmfec::detail {

inline constexpr double kPi = 3.14159265358979323846;

using Sample = std::complex<float>;
/// For sums and running products, where a Sample's precision would not last.
using Phasor = std::complex<double>;

inline Phasor phasor(double cycles) { return std::polar(1.0, 2 * kPi * cycles); }
inline double cycles_of(Phasor value) { return std::arg(value) / (2 * kPi); }

/// A faster phasor(), in single precision. It takes the Taylor series of a quarter of the angle,
/// and squares the result twice.
inline Sample quick_phasor(double cycles) {
  constexpr double kRounder = 0x1.8p52;
  const auto x = static_cast<float>(kPi / 2 * (cycles - (cycles + kRounder - kRounder)));
  const float xx = x * x;
  const float re =
      1 + xx * (-1.0F / 2 + xx * (1.0F / 24 + xx * (-1.0F / 720 + xx * (1.0F / 40320))));
  const float im =
      x + x * xx * (-1.0F / 6 + xx * (1.0F / 120 + xx * (-1.0F / 5040 + xx * (1.0F / 362880))));
  const float half_re = re * re - im * im;
  const float half_im = 2 * re * im;
  return {half_re * half_re - half_im * half_im, 2 * half_re * half_im};
}

/// a · conj(b) for finite values, without std::complex's checks for infinities.
inline Sample times_conjugate(Sample a, Sample b) {
  return {a.real() * b.real() + a.imag() * b.imag(), a.imag() * b.real() - a.real() * b.imag()};
}

}  // namespace rmfec::detail
