// SPDX-License-Identifier: GPL-3.0-or-later
// What the stages measured, as the user sees it. It refers to the burst's first sample.
#pragma once

#include "framing/burst_format.h"
#include "rmfec/burst.h"
#include "sync/demodulation.h"
#include "sync/multipath/equaliser.h"

namespace rmfec::detail {

/// `lead` is the symbols from the burst's first sample to the centre of its first preamble symbol.
/// Only a carrier that was tracked shows a drift beyond that of the sync.
BurstEstimates estimates_of(const Demodulation& burst, double lead, bool is_tracked = false);
BurstEstimates estimates_of(const ChannelSummary& channel, const Baseband& baseband,
                            const Sync& sync, double lead);

}  // namespace rmfec::detail
