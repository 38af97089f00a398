// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/demodulation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "modem/burst_plan.h"
#include "sync/carrier.h"

namespace rmfec::detail {
namespace {

/// The phase at the start of a burst is taken from this many symbols.
constexpr std::size_t kPhaseSymbols = 512;
/// Fewer pilots do not show their own variance.
constexpr std::size_t kLeastPilots = 16;

struct Line {
  double start;
  double slope;
};

/// The least-squares line through the first `count` values.
Line fit_line(const std::vector<double>& values, std::size_t count) {
  const double size = count;
  const double middle = (size - 1) / 2;
  double sum = 0;
  double moment = 0;
  for (std::size_t i = 0; i < count; ++i) {
    sum += values[i];
    moment += values[i] * (i - middle);
  }
  const double slope = 12 * moment / (size * (size * size - 1));
  return {sum / size - slope * middle, slope};
}

/// The second derivative of the least-squares parabola through the values.
double fit_bend(const std::vector<double>& values) {
  const double size = values.size();
  double moment = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    moment += values[i] * (std::pow(i - (size - 1) / 2, 2) - (size * size - 1) / 12);
  }
  return 360 * moment / (size * (size * size - 1) * (size * size - 4));
}

/// An upper bound, four deviations above the estimate, on the squared mean of the values over their
/// variance.
double most_snr(const std::vector<double>& values) {
  double mean = 0;
  double power = 0;
  for (const double value : values) {
    mean += value / values.size();
    power += value * value / values.size();
  }
  const double deviation = std::sqrt(std::max(power - mean * mean, 1e-30));
  return std::pow(std::max(0.0, mean / deviation) + 4 / std::sqrt(values.size()), 2);
}

}  // namespace

Demodulation demodulate(const Baseband& baseband, const Sync& sync, const SymbolPattern& pattern) {
  auto symbols = baseband.outputs(sync.time, sync.period, pattern.known.size());
  auto phases = track_carrier(symbols, pattern.known, pattern.constellation, sync.esn0);
  return remove_carrier(baseband, sync, std::move(symbols), std::move(phases), pattern.known);
}

Demodulation remove_carrier(const Baseband& baseband, const Sync& sync, std::vector<Sample> symbols,
                            std::vector<double> phases, const std::vector<Sample>& known) {
  Demodulation burst;
  burst.sync = sync;
  burst.sps = baseband.sps();
  burst.scale = baseband.scale();
  burst.symbols = std::move(symbols);
  burst.phases = std::move(phases);
  for (std::size_t i = 0; i < burst.symbols.size(); ++i) {
    burst.symbols[i] = times_conjugate(burst.symbols[i], quick_phasor(burst.phases[i]));
  }
  burst.levels = measure_levels(burst, known);
  return burst;
}

bool is_hopeless(const Demodulation& burst, const SymbolPattern& pattern, std::size_t head,
                 double bits) {
  // The signs count too, since a few strong values spoil the soft estimate more than the decoding.
  std::vector<double> matches;
  std::vector<double> signs;
  for (std::size_t i = head; i < burst.symbols.size(); ++i) {
    if (pattern.known[i] == Sample()) continue;
    matches.push_back(times_conjugate(burst.symbols[i], pattern.known[i]).real());
    signs.push_back(std::copysign(1.0, matches.back()));
  }
  if (matches.size() < kLeastPilots) return false;
  // Shannon's capacity, with the symbol's energy shared among its dimensions.
  const double dimensions = pattern.constellation.bits_per_symbol();
  const double snr = std::max(most_snr(matches), most_snr(signs)) / dimensions;
  return dimensions / 2 * std::log2(1 + snr) < bits;
}

Levels measure_levels(const Demodulation& burst, const std::vector<Sample>& known) {
  return estimate_levels(burst.symbols, known, burst.phases,
                         burst.sync.frequency * burst.sync.period / burst.sps);
}

BurstEstimates report(const Demodulation& burst, const BurstFormat& format) {
  const Sync& sync = burst.sync;
  const double lead = lead_symbols(format);
  const Line whole = fit_line(burst.phases, burst.phases.size());
  const Line early = fit_line(burst.phases, std::min(kPhaseSymbols, burst.phases.size()));
  BurstEstimates result;
  result.start = sync.time - lead * sync.period;
  result.frequency_offset =
      sync.frequency + sync.drift * (burst.phases.size() - 1) / 2 + whole.slope;
  result.drift = sync.drift + fit_bend(burst.phases);
  result.phase =
      std::arg(phasor(early.start - lead * (sync.frequency + early.slope - sync.drift * lead / 2)));
  result.gain = burst.scale > 0 ? burst.levels.amplitude / burst.scale / kBurstAmplitude : 0;
  result.esn0_db = 10 * std::log10(burst.levels.esn0());
  result.clock_ppm = (sync.period / burst.sps - 1) * 1e6;
  return result;
}

}  // namespace rmfec::detail
