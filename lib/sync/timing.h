// SPDX-License-Identifier: GPL-3.0-or-later
// Feed-forward symbol timing, with the coarse carrier frequency that it needs.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "dsp/sample_buffer.h"

namespace rmfec::detail {

struct Sync {
  /// The centre of the first preamble symbol, and the time from one symbol to the next, in samples.
  double time = 0;
  double period = 0;
  /// The carrier offset at the start of the burst, in cycles a symbol.
  double frequency = 0;
  /// Es/N0 as a ratio. It is rough, and only sets how long the other estimates average.
  double esn0 = 0;
  /// What the frequency gains in each symbol from `time` on.
  double drift = 0;
  /// Whether the drift was fitted, or is only assumed.
  bool has_drift = false;
  /// How much longer than nominal the symbols are, if they show it. `period` leans towards nominal.
  std::optional<double> clock_error = std::nullopt;
};

/// The baseband of a burst's first `count` symbols, tuned to its carrier.
Baseband tuned_baseband(const MatchedFilter& filter, const SampleBuffer& samples, const Sync& sync,
                        std::size_t count);

/// The data-aided estimate: refines the time and the frequency on the known symbols that begin a
/// burst, and measures Es/N0. The baseband must be tuned to `sync`, and is left tuned to
/// the result.
Sync fit_known_symbols(Baseband& baseband, const Sync& sync, const std::vector<Sample>& known);

/// Oerder and Meyr's square-law timing, which needs neither the carrier nor the data, extended to a
/// clock error. It refines the time and the period on `count` symbols. `sync` was fitted to the
/// first `known` of them.
Sync fit_symbol_clock(const Baseband& baseband, const Sync& sync, std::size_t known,
                      std::size_t count);

}  // namespace rmfec::detail
