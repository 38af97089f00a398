// SPDX-License-Identifier: GPL-3.0-or-later
// The data-aided estimate of signal amplitude and noise power.
#pragma once

#include <vector>

#include "dsp/phasors.h"

namespace rmfec::detail {

/// A received symbol is amplitude · the sent one, plus complex noise of this power.
struct Levels {
  double amplitude = 0;
  double noise = 0;

  double esn0() const { return amplitude * amplitude / noise; }
};

/// The least-squares fit to those symbols for which known[i], the symbol sent, is not 0. Both
/// levels are positive.
///
/// Removing a DC offset also removes the burst's own mean, and removing the carrier turns that
/// error into a tone. The tone is fitted too, so that it does not count as noise. The carrier that
/// was removed from symbol i had the phase phases[i] + frequency · i, in cycles.
Levels estimate_levels(const std::vector<Sample>& symbols, const std::vector<Sample>& known,
                       const std::vector<double>& phases, double frequency);

}  // namespace rmfec::detail
