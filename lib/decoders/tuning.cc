// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoders/tuning.h"

#include <algorithm>
#include <cmath>

#include "codes/distance.h"
#include "core/support.h"
#include "decoders/ensemble/automorphisms.h"
#include "decoders/operating_point.h"

namespace rmfec::detail {
namespace {

/// The cap on the work doubles with each step of effort.
std::size_t by_effort(std::size_t at_default, int effort) {
  return (at_default << effort) >> kDefaultEffort;
}

}  // namespace

// The whole list while the bits are least protected, and then a geometric fall.
std::size_t tapered(std::size_t list_size, double progress) {
  constexpr double kFallStarts = 0.3;
  constexpr double kHalvings = 6;
  constexpr std::size_t kShortest = 8;
  const double fall = std::max(0.0, (progress - kFallStarts) / (1 - kFallStarts));
  const std::size_t size = list_size >> static_cast<unsigned>(std::ceil(fall * kHalvings));
  return std::max(size, std::min(list_size, kShortest));
}

// The right path falls this far behind much more rarely than it drops off the list.
double pruning_threshold(std::size_t list_size) { return 8 + 2 * std::log2(list_size); }

// It must be free to vary the first splits, unless the first sets apart a code with twice the
// distance, which seldom fails.
bool suits_ensemble(const CodeTree& code) {
  constexpr std::size_t kShortestRun = 6;
  const std::vector<std::size_t> runs = block_profile(code);
  const std::size_t bits = lowest_bit(code.length());
  if (reed_muller_order(code) >= 0 || (runs[0] >= kShortestRun && runs[0] + 2 >= bits)) return true;
  return runs.size() == 2 && runs[0] == 1 && runs[1] >= kShortestRun &&
         tree_distance(code, code.child(code.root(), 0)) >= 2 * tree_distance(code, code.root());
}

std::size_t most_automorphisms(const CodeTree& code, int effort) {
  const std::size_t length = code.length();
  const auto at_default = std::clamp<std::size_t>(length * length / 32, 128, (1U << 23U) / length);
  // The last two steps quadruple it, for the middle codes of length 512.
  return by_effort(at_default, effort + std::max(0, effort - 7));
}

// A wrong word wins when the d or more places where it differs are as good as pure noise, and it
// then pays for about half of them. A word that costs much less needs little confirmation.
StopRule stop_rule(const CodeTree& code, const FixedPoint& format, int effort) {
  const auto distance = static_cast<double>(tree_distance(code, code.root()));
  const double sigma = format.nat * std::sqrt(2 * format.channel_llr);
  // The mean and the spread of max(0, x) for a standard Gaussian x are 0.40 and 0.58.
  const double usual = 0.40 * sigma * distance;
  const double spread = 0.58 * sigma * std::sqrt(distance);
  // What every word pays for the noise in the other places.
  const double elsewhere =
      static_cast<double>(code.length()) * (format.mean - format.nat * format.channel_llr) / 2;
  const double sure = std::max(0.0, usual - spread * (0.25 * effort));
  const double unsure = std::ceil(usual + spread + 1.5 * elsewhere);
  const double repeats = 2 * effort - 1;
  const auto span = static_cast<std::uint32_t>(unsure) - static_cast<std::uint32_t>(sure);
  return {static_cast<std::uint32_t>(sure), static_cast<std::uint32_t>(unsure),
          static_cast<std::uint32_t>(std::ldexp(repeats, 24)) / span};
}

std::vector<std::size_t> growing_lists(const CodeTree& code, int effort) {
  constexpr std::size_t kGrowth = 8;
  const std::size_t every_word = std::size_t{1} << std::min<std::size_t>(code.dimension(), 16);
  const std::size_t at_default = std::min<std::size_t>(2048, (1U << 20U) / code.length());
  const std::size_t longest = std::min(by_effort(at_default, effort), every_word);
  std::vector<std::size_t> sizes;
  for (std::size_t size = effort < 4 ? 16 : 32; 2 * size <= longest; size *= kGrowth) {
    sizes.push_back(size);
  }
  sizes.push_back(longest);
  return sizes;
}

// Negative, since the margin takes the best dropped path for the right one, which it rarely is.
double enough_margin(int effort) { return 2.0 * effort - 15; }

// In a random code each costs ln 2, and the right path pays only their entropy. A dropped path lies
// between the two, since it is a near neighbour of the listed ones.
std::vector<double> dropped_path_costs(const CodeTree& code) {
  constexpr double kRandomShare = 0.72;
  std::vector<double> costs = expected_costs_ahead(code, operating_llr(code), false);
  std::size_t frozen = 0;
  auto kept = code.information_set.rbegin();
  for (std::size_t i = code.length() - code.shortened; i-- > 0;) {
    if (kept != code.information_set.rend() && *kept == i) {
      ++kept;
    } else {
      ++frozen;
    }
    costs[i] += kRandomShare * (static_cast<double>(frozen) * M_LN2 - costs[i]);
  }
  return costs;
}

}  // namespace rmfec::detail
