// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/carrier.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace rmfec::detail {
namespace {

constexpr std::size_t kBlock = 16;
/// A frequency window gathers this signal-to-noise ratio, at which noise never outdoes the tone.
constexpr double kWindowRatio = 40;
constexpr std::size_t kMinWindow = 8;
/// Phase windows shrink to this share of it. Shorter ones would slip.
constexpr std::size_t kMaxShrink = 8;
/// Log-likelihoods: the most that one block's known symbols may say, and the costs of a half turn
/// where the signal is absent and where it is at full strength.
constexpr double kMaxEvidence = 4;
constexpr double kSlipInGap = 2;
constexpr double kSlipInSignal = 14;

/// The value at `place` on the broken line through values[0], values[1], ..., extended at its ends.
double interpolate(const std::vector<double>& values, double place) {
  if (values.size() == 1) return values[0];
  const auto index = static_cast<std::size_t>(std::clamp(place, 0.0, values.size() - 2.0));
  return values[index] + (values[index + 1] - values[index]) * (place - index);
}

/// The phase, in cycles, that the frequencies of overlapping windows add up to at each block.
std::vector<double> follow_frequency(const std::vector<Phasor>& squares, std::size_t window) {
  const std::size_t spare = squares.size() - window;
  const std::size_t hops = (2 * spare + window - 1) / window;
  const double hop = hops == 0 ? 1 : static_cast<double>(spare) / hops;
  std::vector<double> tones(hops + 1);
  for (std::size_t i = 0; i <= hops; ++i) {
    tones[i] = strongest_tone(&squares[std::lround(i * hop)], window, i == 0 ? 0 : tones[i - 1],
                              1.0 / window);
  }
  std::vector<double> phases(squares.size());
  for (std::size_t b = 1; b < phases.size(); ++b) {
    const double place = std::clamp<double>((b - window / 2.0) / hop, 0, hops);
    phases[b] = phases[b - 1] + interpolate(tones, place);
  }
  return phases;
}

/// Sums with the weights width - |distance|, as two running sums.
std::vector<Phasor> triangular_sums(const std::vector<Phasor>& values, std::size_t width) {
  std::vector<Phasor> sums(values);
  sums.resize(values.size() + width - 1);
  for (int pass = 0; pass < 2; ++pass) {
    for (std::size_t i = 1; i < sums.size(); ++i) sums[i] += sums[i - 1];
    for (std::size_t i = sums.size() - 1; i >= width; --i) sums[i] -= sums[i - width];
  }
  sums.erase(sums.begin(), sums.begin() + width - 1);
  return sums;
}

/// Smooths with the width that best predicts each block from its neighbours alone: long in noise,
/// and short where the phase wanders.
std::vector<Phasor> smooth(const std::vector<Phasor>& squares, std::size_t window) {
  std::vector<Phasor> best;
  double best_score = 0;
  for (std::size_t width = window; width >= std::max<std::size_t>(2, window / kMaxShrink);
       width /= 2) {
    auto sums = triangular_sums(squares, width);
    double score = 0;
    for (std::size_t b = 0; b < squares.size(); ++b) {
      const Phasor others = sums[b] - squares[b] * static_cast<double>(width);
      score += (squares[b] * std::conj(others)).real() / std::sqrt(std::norm(others) + 1e-30);
    }
    if (best.empty() || score > best_score) {
      best = std::move(sums);
      best_score = score;
    }
  }
  return best;
}

/// Adds half a turn to those phases where the known symbols call for it, by the Viterbi algorithm.
/// `matches` are log-likelihoods once turned by the right phase.
void settle_half_turns(const std::vector<Phasor>& matches, const std::vector<Phasor>& smoothed,
                       std::vector<double>& phases) {
  double mean_strength = 1e-30;
  for (const Phasor value : smoothed) mean_strength += std::abs(value) / smoothed.size();

  std::vector<std::array<bool, 2>> slipped(phases.size());
  std::array<double, 2> scores{};
  for (std::size_t b = 0; b < phases.size(); ++b) {
    const double strength = std::min(1.0, std::abs(smoothed[b]) / mean_strength);
    const double cost = kSlipInGap + (kSlipInSignal - kSlipInGap) * strength;
    const double evidence =
        std::clamp((matches[b] * turn(-phases[b])).real(), -kMaxEvidence, kMaxEvidence);
    slipped[b] = {scores[1] - cost > scores[0], scores[0] - cost > scores[1]};
    scores = {std::max(scores[0], scores[1] - cost) + evidence,
              std::max(scores[1], scores[0] - cost) - evidence};
  }
  bool turned = scores[1] > scores[0];
  for (std::size_t b = phases.size(); b-- > 0;) {
    if (turned) phases[b] += 0.5;
    turned = turned != slipped[b][turned ? 1 : 0];
  }
}

}  // namespace

std::vector<double> track_carrier(const std::vector<Sample>& symbols,
                                  const std::vector<float>& known, double esn0) {
  const std::size_t blocks = (symbols.size() + kBlock - 1) / kBlock;
  std::vector<Phasor> squares(blocks);
  std::vector<Phasor> matches(blocks);
  std::vector<std::size_t> known_counts(blocks);
  double power = 1e-30;
  for (std::size_t i = 0; i < symbols.size(); ++i) {
    squares[i / kBlock] += symbols[i] * symbols[i];
    matches[i / kBlock] += symbols[i] * known[i];
    known_counts[i / kBlock] += known[i] != 0 ? 1 : 0;
    power += std::norm(symbols[i]);
  }
  power /= symbols.size();
  // Known symbols are summed before squaring, which gathers less noise and earns more weight.
  const double known_weight = (2 * esn0 + 1) / (2 * esn0 + 1.0 / kBlock) / kBlock;
  const double to_likelihood = 2 * std::sqrt(esn0 * (1 + esn0) / power);
  for (std::size_t b = 0; b < blocks; ++b) {
    if (known_counts[b] == kBlock) squares[b] = matches[b] * matches[b] * known_weight;
    matches[b] *= to_likelihood;
  }

  const double block_ratio = kBlock * esn0 * esn0 / (4 * esn0 + 2);
  const std::size_t window =
      std::min(blocks, std::max(kMinWindow, static_cast<std::size_t>(kWindowRatio / block_ratio)));
  auto phases = follow_frequency(squares, window);
  for (std::size_t b = 0; b < blocks; ++b) squares[b] *= turn(-phases[b]);

  const auto smoothed = smooth(squares, window);
  double rest = 0;
  for (std::size_t b = 0; b < blocks; ++b) {
    rest += std::remainder(cycles_of(smoothed[b]) - rest, 1.0);
    phases[b] = (phases[b] + rest) / 2;
  }
  settle_half_turns(matches, smoothed, phases);

  std::vector<double> result(symbols.size());
  for (std::size_t i = 0; i < result.size(); ++i) {
    result[i] = interpolate(phases, (i + 0.5) / kBlock - 0.5);
  }
  return result;
}

}  // namespace rmfec::detail
