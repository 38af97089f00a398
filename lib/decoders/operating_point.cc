// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/operating_point.h"

#include <algorithm>
#include <cmath>

#include "codes/gaussian_approximation.h"
#include "rmfec/noise.h"

namespace rmfec::detail {
namespace {

double error_probability(double mean_llr) { return std::erfc(std::sqrt(mean_llr) / 2) / 2; }

/// Calls visit(leaf, the mean of its LLRs) for each repetition code and full space in a node.
template <class Visit>
void each_leaf(const CodeTree& code, const Node& node, double mean_llr, const Visit& visit) {
  if (node.dimension == 0) return;
  if (node.pattern == Shape::repetition || node.pattern == Shape::full) {
    return visit(node, mean_llr);
  }
  double carried = mean_llr;
  for (std::size_t j = 0; j + 1 < node.parts; ++j) {
    const Node& child = code.child(node, j);
    if (child.dimension != 0) each_leaf(code, child, mean_of_f(carried, mean_llr), visit);
    carried += mean_llr;
  }
  each_leaf(code, code.child(node, node.parts - 1), carried, visit);
}

/// The expected number of wrong decisions, each given right ones before it.
double expected_errors(const CodeTree& code, double mean_llr) {
  double errors = 0;
  each_leaf(code, code.root(), mean_llr, [&](const Node& leaf, double mean) {
    errors += leaf.dimension * error_probability(mean * leaf.length / leaf.dimension);
  });
  return errors;
}

float soft_part(float llr) { return std::log1p(std::exp(-std::abs(llr))); }

/// Turns the channel's LLRs into those of the positions, given that the zero word was sent.
void walk_right_path(const CodeTree& code, bool min_sum, std::vector<float>& llr) {
  for (auto step = code.additions.rbegin(); step != code.additions.rend(); ++step) {
    for (std::size_t i = step->target; i < step->target + step->length; ++i) {
      const float a = llr[i];
      const float b = llr[i + step->length];
      llr[i] = std::max(std::min(a, b), -std::max(a, b));
      if (!min_sum) llr[i] += soft_part(a + b) - soft_part(a - b);
      llr[i + step->length] = a + b;
    }
  }
}

}  // namespace

double operating_llr(const CodeTree& code) {
  constexpr double kErrors = 0.1;
  double low = 1e-5;
  double high = 100;
  for (int step = 0; step < 12; ++step) {
    const double middle = std::sqrt(low * high);
    (expected_errors(code, middle) > kErrors ? low : high) = middle;
  }
  return high;
}

double weakest_leaf_llr(const CodeTree& code, double mean_llr) {
  double weakest = HUGE_VAL;
  each_leaf(code, code.root(), mean_llr,
            [&](const Node& /*leaf*/, double mean) { weakest = std::min(weakest, mean); });
  return weakest;
}

double mean_magnitude(double mean_llr) {
  return 2 * std::sqrt(mean_llr / M_PI) * std::exp(-mean_llr / 4) +
         mean_llr * (1 - 2 * error_probability(mean_llr));
}

std::vector<double> expected_costs_ahead(const CodeTree& code, double mean_llr, bool min_sum) {
  constexpr std::size_t kSamples = 1 << 15;
  const std::size_t length = code.length();
  const std::size_t frames = std::clamp<std::size_t>(kSamples / length, 1, 256);
  std::vector<double> costs(length + 1);
  std::vector<float> llr(length);
  for (std::size_t frame = 0; frame < frames; ++frame) {
    gaussian_noise(0, frame, 0, length, llr.data());
    for (float& value : llr) value = static_cast<float>(mean_llr + std::sqrt(2 * mean_llr) * value);
    walk_right_path(code, min_sum, llr);
    for (std::size_t i = 0; i < length - code.shortened; ++i) {
      const float cost = std::max(-llr[i], 0.0F) + (min_sum ? 0.0F : soft_part(llr[i]));
      costs[i] += cost / static_cast<double>(frames);
    }
  }
  for (const std::uint32_t position : code.information_set) costs[position] = 0;
  for (std::size_t i = length; i-- > 0;) costs[i] += costs[i + 1];
  return costs;
}

}  // namespace rmfec::detail
