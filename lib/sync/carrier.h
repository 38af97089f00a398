// SPDX-License-Identifier: GPL-3.0-or-later
// Feed-forward carrier recovery, by Viterbi and Viterbi's M-th power method.
#pragma once

#include <cstddef>
#include <vector>

#include "dsp/symbols.h"

namespace rmfec::detail {

/// bench/carrier_tuning.cc halves and doubles each of these, on six channels. None of those changes
/// gains more than 0.001 dB on average. The first three trade noise against drift and phase noise,
/// and one step costs up to 0.5 dB. The loss is flat in the others, to within 0.004 dB.
struct CarrierTuning {
  /// Symbols are summed in blocks of this many, which share one phase.
  std::size_t block = 16;
  /// A frequency window is long enough to gather this signal-to-noise ratio, and at least
  /// `min_window` blocks.
  double window_snr = 40;
  std::size_t min_window = 8;
  /// The phase is smoothed over a frequency window, or over as little as this part of one.
  std::size_t max_shrink = 8;
  /// Log-likelihoods: the most that one block's known symbols may say, and the cost of a cycle slip
  /// where the signal is absent and where it is at full strength.
  double max_evidence = 4;
  double slip_in_gap = 2;
  double slip_in_signal = 14;
};

/// The variance of (1 + noise)^order: the sum of C(order, m)² · m! / snr^m, for m from 1.
double variance_of_power(int order, double snr);

/// Returns the phase of each symbol, in cycles and unwrapped. known[i] is the symbol that was sent,
/// or 0 for data from the modulation. The frequency at the start must be near 0, and `esn0` is a
/// rough ratio.
///
/// The M-th power takes the data off M-PSK. For BPSK at Es/N0 = -5 dB it still keeps 39% of what
/// known symbols would tell. So the powers give the frequency and the phase, and the known symbols
/// only have to resolve the ambiguity of 2π/M.
std::vector<double> track_carrier(const std::vector<Sample>& symbols,
                                  const std::vector<Sample>& known, const Modulation& modulation,
                                  double esn0, const CarrierTuning& tuning = {});

}  // namespace rmfec::detail
