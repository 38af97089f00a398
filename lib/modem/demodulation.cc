// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/demodulation.h"

#include <algorithm>
#include <cmath>

#include "modem/burst_plan.h"
#include "sync/carrier.h"

namespace rmfec::detail {
namespace {

/// The phase at the start of a burst is taken from this many symbols.
constexpr std::size_t kPhaseSymbols = 512;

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

}  // namespace

Demodulation demodulate(const Baseband& baseband, const Sync& sync, const SymbolPattern& pattern) {
  Demodulation burst;
  burst.sync = sync;
  burst.sps = baseband.sps();
  burst.scale = baseband.scale();
  burst.symbols = baseband.outputs(sync.time, sync.period, pattern.known.size());
  burst.phases = track_carrier(burst.symbols, pattern.known, pattern.constellation, sync.esn0);
  for (std::size_t i = 0; i < burst.symbols.size(); ++i) {
    burst.symbols[i] *= quick_phasor(-burst.phases[i]);
  }
  burst.levels = measure_levels(burst, pattern.known);
  return burst;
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
  result.frequency_offset = sync.frequency + whole.slope;
  result.phase = std::arg(phasor(early.start - lead * (sync.frequency + early.slope)));
  result.gain = burst.scale > 0 ? burst.levels.amplitude / burst.scale / kBurstAmplitude : 0;
  result.esn0_db = 10 * std::log10(burst.levels.esn0());
  result.clock_ppm = (sync.period / burst.sps - 1) * 1e6;
  return result;
}

}  // namespace rmfec::detail
