// SPDX-License-Identifier: GPL-3.0-or-later
// The maximum-likelihood estimate of a carrier whose frequency changes at a steady rate.
#pragma once

#include "dsp/symbols.h"
#include "sync/timing.h"

namespace rmfec::detail {

/// Refines the drift and the frequency that a search found on the pattern's first `leading`
/// symbols, which are known. It uses the known symbols and the data of the whole pattern.
Sync fit_drift(const MatchedFilter& filter, const SampleBuffer& samples, const Sync& sync,
               const SymbolPattern& pattern, std::size_t leading);

}  // namespace rmfec::detail
