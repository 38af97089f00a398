// SPDX-License-Identifier: GPL-3.0-or-later
// Weighting by local noise, for a burst that another transmitter has keyed over.
#pragma once

#include <optional>

#include "dsp/sample_buffer.h"
#include "sync/timing.h"

namespace rmfec::detail {

/// Returns the samples of a burst up to the time `end`, each divided by the power in the burst's
/// band around it, where that is above the usual. LLRs then have the weight that their noise calls
/// for. Returns nothing if the power is even.
///
/// Power alone does not tell interference from the peak of a fade, so this is for a second try.
std::optional<SampleBuffer> weigh_by_local_noise(const MatchedFilter& filter,
                                                 const SampleBuffer& samples, const Sync& sync,
                                                 double end);

}  // namespace rmfec::detail
