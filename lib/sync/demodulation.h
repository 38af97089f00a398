// SPDX-License-Identifier: GPL-3.0-or-later
// From the baseband to LLRs, once the timing is known: symbols, then carrier, then levels.
#pragma once

#include <vector>

#include "dsp/symbols.h"
#include "sync/timing.h"

namespace rmfec::detail {

/// The results of the stages, for a burst or its header.
struct Demodulation {
  Sync sync;
  double sps = 0;
  /// As Baseband::scale().
  double scale = 0;
  /// The carrier phase of each symbol in cycles, beyond that of sync.frequency.
  std::vector<double> phases;
  /// The symbols without the carrier.
  std::vector<Sample> symbols;
  Levels levels;

  std::vector<float> llrs(const Modulation& modulation) const {
    return llrs_of(modulation, symbols, levels);
  }
  std::vector<Sample> unit_symbols() const {
    std::vector<Sample> scaled = symbols;
    for (Sample& symbol : scaled) symbol /= static_cast<float>(levels.amplitude);
    return scaled;
  }
};

/// For symbols that were taken at sync's times, from a baseband that is tuned to it.
Demodulation remove_carrier(const Baseband& baseband, const Sync& sync, std::vector<Sample> symbols,
                            std::vector<double> phases, const std::vector<Sample>& known);

/// Whether the pilots, which follow `leading` symbols, show beyond doubt that the channel's
/// capacity is below `bits` a symbol. No decoder is then worth its work.
bool is_hopeless(const Demodulation& burst, const SymbolPattern& pattern, std::size_t leading,
                 double bits);

/// known[i] is the symbol that was sent, or 0 where that is not known.
Levels measure_levels(const Demodulation& burst, const std::vector<Sample>& known);

}  // namespace rmfec::detail
