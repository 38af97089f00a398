// SPDX-License-Identifier: GPL-3.0-or-later
// The linear minimum-mean-square-error equaliser with priors (Tüchler, Singer and Koetter), on the
// rake's output (Ungerboeck's model). Each bit is a real unknown of its own, so BPSK gains from
// having no second dimension.
#pragma once

#include <vector>

#include "sync/multipath/channel_estimate.h"

namespace rmfec::detail {

/// A Gaussian belief on each bit, as a value near -1 or 1.
struct BitPriors {
  std::vector<float> means;
  std::vector<float> variances;
};

/// What the channel and the other bits' priors say of each bit x: the log-likelihood
/// llr · x / 2 - precision · x² / 2.
struct BitEvidence {
  std::vector<float> llrs;
  std::vector<float> precisions;
};

/// A symbol is the sum of its bits times `axes`, which are at right angles. There are priors for
/// all symbols of the estimate's blocks.
BitEvidence detect_bits(const ChannelEstimate& channel, const std::vector<Sample>& axes,
                        const BitPriors& priors);

}  // namespace rmfec::detail
