// SPDX-License-Identifier: GPL-3.0-or-later
// The paper's probabilities, as log-likelihood ratios ln(P1/P0). Probabilities themselves would
// round to 1 after a few steps to the right, and then (5) divides 0 by 0.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>

namespace rmfec::detail {

constexpr double kLn2 = 0.693147180559945309417;

// What the functions below spend on one symbol, in real operations: each addition, multiplication,
// division, comparison, exp and log counts 1, and reading or changing a sign is free.
constexpr std::uint64_t kSumOperations = 10;      // exact_f, on its usual branch
constexpr std::uint64_t kGivenSumOperations = 1;  // exact_g
constexpr std::uint64_t kSignCostOperations = 5;  // cost_of_signs, which adds 2 for each call

/// An input as a finite value. Certainty outweighs the largest floats of a whole frame.
inline double finite_llr(float llr) {
  constexpr double kCertain = 1e50;
  return std::isnan(llr) ? 0.0 : std::clamp<double>(llr, -kCertain, kCertain);
}

/// Formula (4): the LLR of the sum of two independent bits.
inline double exact_f(double first, double second) {
  const double a = std::abs(first);
  const double b = std::abs(second);
  const double weaker = std::min(a, b);
  double magnitude = 0;
  if (weaker > 40) {  // the odds below could underflow, and their product no longer counts
    magnitude = weaker - std::log1p(std::exp(-std::abs(a - b)));
  } else {
    const double odds_a = std::exp(-a);
    const double odds_b = std::exp(-b);
    magnitude = std::log((1 + odds_a * odds_b) / (odds_a + odds_b));
    if (magnitude < 1e-7) {  // the quotient is too near 1; even an underflow must keep its sign
      magnitude = std::max(2 * std::tanh(a / 2) * std::tanh(b / 2), std::min(weaker, 1e-300));
    }
  }
  return -std::copysign(magnitude, first * second);
}

/// Formula (5): the LLR of u, from one look at u + v, one at u, and the decision on v.
inline double exact_g(double of_u_plus_v, double of_u, std::uint8_t v) {
  return of_u + (1 - 2 * v) * of_u_plus_v;
}

/// What deciding on `bit` costs beyond following the sign of `llr`: its magnitude, or nothing.
inline double penalty(double llr, std::uint8_t bit) { return std::max((1 - 2 * bit) * llr, 0.0); }

/// The cost of following every sign: the sum of -ln(2 P), where P is the likelier bit's posterior.
/// The factor 2 makes an erasure free, so that weak inputs do not drown in a sum of ln 2.
inline double cost_of_signs(const double* llr, std::size_t length) {
  constexpr std::size_t kRun = 512;  // a product of so many halves cannot underflow
  double cost = 0;
  for (std::size_t start = 0; start < length; start += kRun) {
    double product = 1;
    for (std::size_t i = start; i < std::min(length, start + kRun); ++i) {
      const double magnitude = std::abs(llr[i]);
      if (magnitude < 1e-7) {
        cost -= magnitude / 2;
      } else {
        product *= (1 + std::exp(-magnitude)) / 2;
      }
    }
    cost += std::log(product);
  }
  return cost;
}

constexpr double kLogZero = -std::numeric_limits<double>::infinity();

/// ln(e^a + e^b).
inline double log_sum(double a, double b) {
  const auto [low, high] = std::minmax(a, b);
  return low == kLogZero ? high : high + std::log1p(std::exp(low - high));
}

}  // namespace rmfec::detail
