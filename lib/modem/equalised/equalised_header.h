// SPDX-License-Identifier: GPL-3.0-or-later
// Reads headers through the equaliser: always in the fading profile, and otherwise as a second try.
#pragma once

#include <functional>

#include "framing/format_v2.h"
#include "modem/burst_reader.h"
#include "sync/multipath/equaliser.h"

namespace rmfec::detail {

/// Takes the LLRs of a header's symbols, and of those before it.
using ReadHeader = std::function<HeaderReading(const std::vector<float>& llrs)>;

/// Improves the equaliser a few times, for as long as `read` finds the fault `header`.
HeaderReading read_equalised(Equaliser& equaliser, const ReadHeader& read);

/// Sets the candidate's header, sync and estimates, and whether it is certain. The baseband has the
/// head's samples, and is tuned to the candidate. `decoder` is for the format's header_code().
Fault read_spread_header(const BurstFormatV2& format, const SpreadHead& head,
                         const Baseband& baseband, Decoder& decoder,
                         const std::function<void()>& check, Candidate& burst);

}  // namespace rmfec::detail
