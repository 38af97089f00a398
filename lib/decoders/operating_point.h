// SPDX-License-Identifier: GPL-3.0-or-later
// The noise level at which a code is used, for decoders that are not told the true one.
// Over a Gaussian channel an LLR with mean m has variance 2m, so its mean describes it.
#pragma once

#include <vector>

#include "codes/code_tree.h"

namespace rmfec::detail {

/// Where SC decoding gets about one frame in ten wrong, by the Gaussian approximation. Lists and
/// ensembles do their work around there. Everything is in nats.
struct OperatingPoint {
  /// The mean of a channel LLR, and its standard deviation.
  double mean = 0;
  double spread = 0;
  /// E|LLR|, which is what a frame's level measures.
  double level = 0;
  /// The probability of a wrong sign, and the mean and the root mean square of such an LLR's size.
  double wrong_share = 0;
  double wrong_mean = 0;
  double wrong_rms = 0;
  /// The least mean of the LLRs that reach a leaf. The smaller it is, the more min-sum loses.
  double weakest_leaf = 0;
};

OperatingPoint operating_point(const CodeTree& code);

/// Element i is the cost in nats that the right path can expect from the frozen positions i and
/// later, with exact or with min-sum formulas. It has length() + 1 elements.
std::vector<double> expected_costs_ahead(const CodeTree& code, const OperatingPoint& point,
                                         bool min_sum);

}  // namespace rmfec::detail
