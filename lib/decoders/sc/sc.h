// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "decoders/input/fixed_point.h"
#include "decoders/plan.h"

namespace rmfec::detail {

/// Successive-cancellation (SC) decoding, with a frame in each vector lane.
Plan plan_sc(const FixedPoint& format, bool first_order_leaves);

}  // namespace rmfec::detail
