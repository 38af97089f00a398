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

/// A faster phasor(), in single precision.
inline Sample quick_phasor(double cycles) {
  return std::polar(1.0F, static_cast<float>(2 * kPi * (cycles - std::floor(cycles))));
}

/// a · conj(b) for finite values, without std::complex's checks for infinities.
inline Sample times_conjugate(Sample a, Sample b) {
  return {a.real() * b.real() + a.imag() * b.imag(), a.imag() * b.real() - a.real() * b.imag()};
}

}  // namespace rmfec::detail
