// SPDX-License-Identifier: GPL-3.0-or-later
// Reads headers through the equaliser: always in the fading profile, and otherwise as a second try.
#pragma once

#include <functional>

#include "framing/burst_format.h"
#include "receiver/evidence.h"
#include "sync/multipath/equaliser.h"

namespace rmfec::detail {

/// Takes the LLRs of a header's symbols, and of those before it.
using ReadHeader = std::function<HeaderReading(const std::vector<float>& llrs)>;

/// Improves the equaliser a few times, for as long as `read` finds the fault `header`.
inline HeaderReading read_equalised(Equaliser& equaliser, const ReadHeader& read) {
  constexpr std::size_t kTries = 3;
  // Symbols that tell less than this many bits each do not improve the estimate.
  constexpr double kLeastInformation = 0.1;
  for (std::size_t tries = 1;; ++tries) {
    const HeaderReading reading = read(equaliser.llrs());
    if (reading.fault != Fault::header || tries == kTries ||
        mean_information(equaliser.llrs()) < kLeastInformation)
      return reading;
    equaliser.refine(equaliser.llrs());
  }
}

}  // namespace rmfec::detail
