// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "decoders/plan.h"

namespace rmfec::detail {

/// The list decoder at the size and with the options that the user gave.
Plan plan_list(const CodeTree& code, const Settings& settings);

}  // namespace rmfec::detail
