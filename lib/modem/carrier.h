// SPDX-License-Identifier: GPL-3.0-or-later
// The carrier phase along a burst, estimated without a loop.
#pragma once

#include <vector>

#include "modem/phasors.h"

namespace rmfec::detail {

/// Returns the phase of each symbol, in cycles and unwrapped. known[i] is the symbol that was sent,
/// or 0 for data. The frequency at the start must be near 0, and `esn0` is a rough ratio.
///
/// Squaring takes the data off BPSK, and at Es/N0 = -5 dB still keeps 40% of what known symbols
/// would tell. So the squares give the frequency and the phase, and the known symbols only have to
/// settle the half turn that squaring hides.
std::vector<double> track_carrier(const std::vector<Sample>& symbols,
                                  const std::vector<float>& known, double esn0);

}  // namespace rmfec::detail
