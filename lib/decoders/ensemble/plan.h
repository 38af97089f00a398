// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "decoders/plan.h"

namespace rmfec::detail {

/// Whether an automorphism ensemble comes near maximum likelihood on the code.
bool suits_ensemble(const CodeTree& code);

/// The ensemble, and after it the adaptive decoder for a code with a CRC.
Plan plan_ensemble(const CodeTree& code, const Settings& settings);

}  // namespace rmfec::detail
