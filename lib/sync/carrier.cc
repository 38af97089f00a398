// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/carrier.h"

#include <algorithm>
#include <cmath>

#include "dsp/tone.h"

namespace rmfec::detail {
namespace {

template <typename Complex>
Complex raised(Complex value, int order) {
  Complex power = value;
  for (int i = 1; i < order; ++i) power *= value;
  return power;
}

/// One value for each block of symbols.
struct Blocks {
  /// The sum of the symbols' M-th powers, whose phase is M times the carrier's.
  std::vector<Phasor> powers;
  /// The correlation with the known symbols. Rotated back by a phase, its real part is the
  /// log-likelihood of that phase.
  std::vector<Phasor> matches;
};

Blocks sum_blocks(const std::vector<Sample>& symbols, const std::vector<Sample>& known,
                  const Modulation& modulation, double esn0, std::size_t block) {
  const int order = modulation.symmetry();
  const Sample any_point = modulation.points()[0];
  // A block of known symbols is summed first and raised after, which gathers less noise. Maximal
  // ratio combining weighs each kind of block by its inverse variance.
  const double known_weight = variance_of_power(order, esn0) /
                              variance_of_power(order, block * esn0) / std::pow(block, order);
  Blocks blocks;
  double energy = 1e-30;
  for (std::size_t first = 0; first < symbols.size(); first += block) {
    Phasor power;
    Phasor match;
    std::size_t known_count = 0;
    for (std::size_t i = first; i < std::min(first + block, symbols.size()); ++i) {
      const bool is_known = known[i] != Sample();
      const Sample relative = times_conjugate(symbols[i], is_known ? known[i] : any_point);
      power += raised(relative, order);
      if (is_known) match += relative, ++known_count;
      energy += std::norm(symbols[i]);
    }
    blocks.powers.push_back(known_count == block ? raised(match, order) * known_weight : power);
    blocks.matches.push_back(match);
  }
  // 2 · amplitude / noise power.
  const double to_likelihood = 2 * std::sqrt(esn0 * (1 + esn0) / (energy / symbols.size()));
  for (Phasor& match : blocks.matches) match *= to_likelihood;
  return blocks;
}

/// The value at `place` on the broken line through values[0], values[1], ..., extended at its ends.
double interpolate(const std::vector<double>& values, double place) {
  if (values.size() == 1) return values[0];
  const auto index = static_cast<std::size_t>(std::clamp(place, 0.0, values.size() - 2.0));
  return values[index] + (values[index + 1] - values[index]) * (place - index);
}

/// The phase, in cycles, that the frequencies of overlapping windows add up to at each block.
std::vector<double> follow_frequency(const std::vector<Phasor>& powers, std::size_t window) {
  const std::size_t spare = powers.size() - window;
  const std::size_t hops = (2 * spare + window - 1) / window;
  const double hop = hops == 0 ? 1 : static_cast<double>(spare) / hops;
  std::vector<double> tones(hops + 1);
  for (std::size_t i = 0; i <= hops; ++i) {
    tones[i] = strongest_tone(&powers[std::lround(i * hop)], window, i == 0 ? 0 : tones[i - 1],
                              1.0 / window);
  }
  std::vector<double> phases(powers.size());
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

/// Smooths with the width that leave-one-out cross-validation picks: long in noise, and short where
/// the phase wanders.
std::vector<Phasor> smooth(const std::vector<Phasor>& powers, std::size_t longest,
                           std::size_t shortest) {
  std::vector<Phasor> best;
  double best_score = 0;
  for (std::size_t width = longest; width >= shortest; width /= 2) {
    auto sums = triangular_sums(powers, width);
    double score = 0;
    for (std::size_t b = 0; b < powers.size(); ++b) {
      const Phasor others = sums[b] - powers[b] * static_cast<double>(width);
      score += (powers[b] * std::conj(others)).real() / std::sqrt(std::norm(others) + 1e-30);
    }
    if (best.empty() || score > best_score) {
      best = std::move(sums);
      best_score = score;
    }
  }
  return best;
}

/// Adds to each phase the multiple of 1/order cycle that the known symbols call for. The Viterbi
/// algorithm finds it, with a state for each multiple, so cycle slips are fixed too.
void resolve_ambiguity(const std::vector<Phasor>& matches, const std::vector<Phasor>& smoothed,
                       int order, const CarrierTuning& tuning, std::vector<double>& phases) {
  double mean_strength = 1e-30;
  for (const Phasor value : smoothed) mean_strength += std::abs(value) / smoothed.size();

  const Phasor next_state = phasor(-1.0 / order);
  std::vector<double> scores(order);
  const auto best_state = [&scores] {
    return static_cast<int>(std::max_element(scores.begin(), scores.end()) - scores.begin());
  };
  std::vector<int> came_from(phases.size() * order);
  for (std::size_t b = 0; b < phases.size(); ++b) {
    const double strength = std::min(1.0, std::abs(smoothed[b]) / mean_strength);
    const double cost =
        tuning.slip_in_gap + (tuning.slip_in_signal - tuning.slip_in_gap) * strength;
    const int best = best_state();
    const double after_slip = scores[best] - cost;
    Phasor match = matches[b] * phasor(-phases[b]);
    for (int state = 0; state < order; ++state, match *= next_state) {
      came_from[b * order + state] = after_slip > scores[state] ? best : state;
      scores[state] = std::max(scores[state], after_slip) +
                      std::clamp(match.real(), -tuning.max_evidence, tuning.max_evidence);
    }
  }
  int state = best_state();
  for (std::size_t b = phases.size(); b-- > 0;) {
    phases[b] += static_cast<double>(state) / order;
    state = came_from[b * order + state];
  }
}

}  // namespace

double variance_of_power(int order, double snr) {
  double sum = 0;
  double term = 1;
  for (int m = 1; m <= order; ++m) {
    term *= (order - m + 1) * (order - m + 1) / (m * snr);
    sum += term;
  }
  return sum;
}

std::vector<double> track_carrier(const std::vector<Sample>& symbols,
                                  const std::vector<Sample>& known, const Modulation& modulation,
                                  double esn0, const CarrierTuning& tuning) {
  const int order = modulation.symmetry();
  auto [powers, matches] = sum_blocks(symbols, known, modulation, esn0, tuning.block);

  const double block_snr = tuning.block / variance_of_power(order, esn0);
  const auto wanted = static_cast<std::size_t>(tuning.window_snr / block_snr);
  const std::size_t window = std::min(powers.size(), std::max(tuning.min_window, wanted));
  auto phases = follow_frequency(powers, window);
  for (std::size_t b = 0; b < powers.size(); ++b) powers[b] *= phasor(-phases[b]);

  const auto smoothed = smooth(
      powers, window, std::min(window, std::max<std::size_t>(2, window / tuning.max_shrink)));
  double rest = 0;
  for (std::size_t b = 0; b < powers.size(); ++b) {
    rest += std::remainder(cycles_of(smoothed[b]) - rest, 1.0);
    phases[b] = (phases[b] + rest) / order;
  }
  resolve_ambiguity(matches, smoothed, order, tuning, phases);

  std::vector<double> result(symbols.size());
  const double blocks_a_symbol = 1.0 / tuning.block;
  for (std::size_t i = 0; i < result.size(); ++i) {
    result[i] = interpolate(phases, (i + 0.5) * blocks_a_symbol - 0.5);
  }
  return result;
}

}  // namespace rmfec::detail
