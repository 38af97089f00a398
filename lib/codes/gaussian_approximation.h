// SPDX-License-Identifier: GPL-3.0-or-later
// The Gaussian approximation of density evolution (Chung, Richardson and Urbanke): every LLR is
// taken for normal, with a variance of twice its mean, so that the mean describes it.
#pragma once

#include <algorithm>
#include <cmath>

namespace rmfec::detail {

/// The mean of f's result, for which the expected values of tanh(LLR/2) multiply.
inline double mean_of_f(double a, double b) {
  constexpr double kCertain = 80;
  if (std::min(a, b) > kCertain) return std::min(a, b);
  // -ln(1 - E tanh(LLR/2)), in a form that is right for weak and for strong LLRs.
  const auto certainty = [](double mean) { return mean / 4 + std::log1p(mean / 2) / 2; };
  const double wanted = -std::log1p(-std::expm1(-certainty(a)) * std::expm1(-certainty(b)));
  double mean = 2 * wanted;
  for (int step = 0; step < 3; ++step) {  // Newton's method
    mean += (wanted - certainty(mean)) / (0.25 + 0.5 / (2 + mean));
  }
  return mean;
}

}  // namespace rmfec::detail
