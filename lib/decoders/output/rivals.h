// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <memory>

#include "decoders/engine.h"
#include "decoders/list_search.h"
#include "decoders/settings.h"

namespace rmfec::detail {

/// Finds up to `most` likely words of a symmetric code, by SC decoding under many automorphisms.
/// On a Reed-Muller code that finds words which a list of any usual size misses.
std::unique_ptr<ListSearch> make_rival_search(Workspace& workspace, const OperatingPoint& point,
                                              std::size_t most);

}  // namespace rmfec::detail
