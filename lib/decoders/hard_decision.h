// SPDX-License-Identifier: GPL-3.0-or-later
// The baselines that the paper compares with. They use only the signs of their input, and correct
// every pattern of fewer than d/2 errors. The factories throw std::invalid_argument, naming the
// cause, for a code that the method does not fit.
#pragma once

#include <memory>

#include "decoders/engine.h"

namespace rmfec::detail {

/// Reed's majority logic.
std::unique_ptr<Engine> make_majority(const Structure& code, Checkpoint checkpoint);

/// Recursive bounded-distance decoding.
std::unique_ptr<Engine> make_bounded_distance(const Structure& code);

}  // namespace rmfec::detail
