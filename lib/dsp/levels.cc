// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/levels.h"

#include <algorithm>

namespace rmfec::detail {
namespace {

/// The pulse's own leakage is above this share of the signal, so less noise is only rounding.
constexpr double kLeastNoise = 1e-6;
constexpr double kLeastAmplitude = 1e-15;

}  // namespace

Levels estimate_levels(const std::vector<Sample>& symbols, const std::vector<Sample>& known,
                       const std::vector<double>& phases, double frequency) {
  double count = 0;
  double energy = 0;
  double known_energy = 0;
  double match = 0;
  Phasor dc;
  Phasor known_dc;
  for (std::size_t i = 0; i < symbols.size(); ++i) {
    if (known[i] == Sample()) continue;
    const Sample tone = std::conj(quick_phasor(phases[i] + frequency * i));
    ++count;
    energy += std::norm(symbols[i]);
    known_energy += std::norm(known[i]);
    match += times_conjugate(symbols[i], known[i]).real();
    dc += times_conjugate(symbols[i], tone);
    known_dc += times_conjugate(known[i], tone);
  }
  // Project the tone out of both sequences.
  energy -= std::norm(dc) / count;
  known_energy -= std::norm(known_dc) / count;
  match -= (dc * std::conj(known_dc)).real() / count;
  const double amplitude = std::max(match / known_energy, kLeastAmplitude);
  const double noise = (energy - amplitude * match) / count;
  return {amplitude, std::max(noise, kLeastNoise * amplitude * amplitude)};
}

}  // namespace rmfec::detail
