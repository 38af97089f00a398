// SPDX-License-Identifier: GPL-3.0-or-later
// The noise level at which a code is used, for decoders that are not told the true one.
// Over a Gaussian channel an LLR with mean m has variance 2m, so its mean describes it.
#pragma once

#include <vector>

#include "codes/code_tree.h"

namespace rmfec::detail {

/// The mean channel LLR at which decoding without a list gets about one frame in ten wrong, by the
/// Gaussian approximation. Lists and ensembles do their work around there.
double operating_llr(const CodeTree& code);

/// The least mean of the LLRs that reach a leaf. The smaller it is, the more min-sum loses.
double weakest_leaf_llr(const CodeTree& code, double mean_llr);

/// E|LLR| for this mean.
double mean_magnitude(double mean_llr);

/// Element i is the cost in nats that the right path can expect from the frozen positions i and
/// later, with exact or with min-sum formulas. It has length() + 1 elements.
std::vector<double> expected_costs_ahead(const CodeTree& code, double mean_llr, bool min_sum);

}  // namespace rmfec::detail
