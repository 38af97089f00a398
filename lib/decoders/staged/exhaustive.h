// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <memory>

#include "decoders/engine.h"

namespace rmfec::detail {

/// Up to this many message bits, trying every message takes less time than the longest list.
constexpr std::size_t kMostExhaustiveBits = 16;

/// Maximum-likelihood decoding of any code, as a last stage.
std::unique_ptr<Engine> make_exhaustive(Workspace& workspace);

}  // namespace rmfec::detail
