// SPDX-License-Identifier: GPL-3.0-or-later
// From the baseband to LLRs, once the timing is known: symbols, then carrier, then levels.
#pragma once

#include <vector>

#include "framing/burst_format.h"
#include "rmfec/burst.h"
#include "sync/timing.h"

namespace rmfec::detail {

/// The results of the stages, for a burst or its head.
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
};

/// The baseband must be tuned to sync.frequency, with its phase 0 near sync.time.
Demodulation demodulate(const Baseband& baseband, const Sync& sync, const SymbolPattern& pattern);

/// The same with a given carrier, for symbols that were taken from the baseband at sync's times.
Demodulation remove_carrier(const Baseband& baseband, const Sync& sync, std::vector<Sample> symbols,
                            std::vector<double> phases, const std::vector<Sample>& known);

/// Whether the pilots, which follow `head` symbols, show beyond doubt that the channel's capacity
/// is below `bits` a symbol. No decoder is then worth its work.
bool is_hopeless(const Demodulation& burst, const SymbolPattern& pattern, std::size_t head,
                 double bits);

/// known[i] is the symbol that was sent, or 0 where that is not known.
Levels measure_levels(const Demodulation& burst, const std::vector<Sample>& known);

/// The estimates as the user sees them, which refer to the burst's first sample.
BurstEstimates report(const Demodulation& burst, const BurstFormat& format);

}  // namespace rmfec::detail
