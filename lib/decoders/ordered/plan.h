// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "decoders/plan.h"

namespace rmfec::detail {

/// Whether a matrix defines the code, and list decoding on its tree would be further from ML.
bool suits_ordered(const CodeTree& code);

Plan plan_ordered(const CodeTree& code, const Settings& settings);

}  // namespace rmfec::detail
