// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

#include "codes/code_spec.h"

namespace rmfec::detail {

/// The arguments of the notation ranked(...), which docs/codes.md defines.
struct Ranking {
  std::size_t n;
  std::size_t k;
  /// Positions are ranked on the channel where the weakest one chosen has this mean LLR.
  std::size_t level;
  /// So many more are chosen, and as many of the last lightest rows are then frozen. A precoder
  /// makes checks of those, as in Trifonov and Trofimiuk's randomised polar subcodes.
  std::size_t spare;
  /// Later positions count up to so many percent less, as fewer frozen bits follow to check them.
  std::size_t tilt;
  /// So many first code bits are not sent. The rest of the way to a power of 2 is shortened.
  std::size_t punctured;
};

CodeSpec ranked(const Ranking& ranking);

}  // namespace rmfec::detail
