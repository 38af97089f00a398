// SPDX-License-Identifier: GPL-3.0-or-later
// What LLRs say of a word.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace rmfec::detail {

/// Whether a word of random signs fits the LLRs this well less often than once in 2^bits. It is
/// Chernoff's bound, which holds for any scale of the LLRs and is tightest for true ones.
inline bool stands_out(const float* llrs, const std::uint8_t* word, std::size_t count,
                       double bits) {
  for (const float scale : {1.0F, 0.5F, 0.2F, 0.05F, 4.0F}) {
    double nats = 0;
    for (std::size_t first = 0; first < count; first += 64) {
      double odds = 1;
      for (std::size_t i = first; i < std::min(count, first + 64); ++i) {
        const float size = scale * std::abs(llrs[i]);
        nats -= size * static_cast<float>((llrs[i] > 0) != (word[i] != 0));
        odds *= size < 12 ? (1 + std::exp(-size)) / 2 : 0.500004F;
      }
      nats -= std::log(odds);
    }
    if (nats > bits * M_LN2) return true;
  }
  return false;
}

/// The mutual information in bits that true LLRs have with their bits, on average. Each is taken
/// to within 0.02 by a rational fit.
inline double mean_information(const std::vector<float>& llrs) {
  double sum = 0;
  for (const float llr : llrs) {
    const float x = std::min(llr * llr, 1e4F);
    sum += x * (0.18F + 0.004F * x) / (1 + x * (0.16F + 0.004F * x) + 0.02F * x);
  }
  return sum / llrs.size();
}

}  // namespace rmfec::detail
