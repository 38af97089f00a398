// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "decoders/plan.h"

namespace rmfec::detail {

/// The adaptive decoder: SC, then ever longer lists for the frames whose word is still in doubt
/// (Li, Shen and Tse), with a test of the word's likelihood beside the CRC.
Plan plan_staged(const CodeTree& code, const Settings& settings);

}  // namespace rmfec::detail
