// SPDX-License-Identifier: GPL-3.0-or-later
// The baselines that the paper compares with. They use only the signs of their input, and correct
// every pattern of t errors and e erasures with 2t + e < d. Here d is the mother code's distance: a
// CRC adds nothing to it, and a punctured bit is an erasure. The plans throw
// std::invalid_argument, naming the cause, for a code that the method does not fit.
#pragma once

#include "decoders/plan.h"

namespace rmfec::detail {

/// Reed's majority logic, for any tree of Plotkin nodes without a precoder.
Plan plan_majority(const CodeTree& code, const Settings& settings);

/// Recursive bounded-distance decoding, for any tree without a precoder. On a chain it reaches
/// min(d(V), d(W2), d(W1), 4 d(U)), and refuses a code that is known to correct more than that.
Plan plan_bounded_distance(const CodeTree& code, const Settings& settings);

}  // namespace rmfec::detail
