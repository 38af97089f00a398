// SPDX-License-Identifier: GPL-3.0-or-later
// What the transmitter and the receiver must agree on.
#pragma once

#include <cstddef>
#include <memory>

#include "dsp/pulse.h"
#include "framing/burst_format.h"
#include "rmfec/burst.h"

namespace rmfec::detail {

/// The root-mean-square amplitude of a burst.
inline constexpr double kBurstAmplitude = 0.5;

/// Symbols from a burst's first sample to the centre of its first preamble symbol.
inline std::size_t lead_symbols(const BurstFormat& format) {
  return kPulseHalfSpan + format.ramp_symbols();
}

/// The whole burst in symbol times, with the ramps and the tails of their pulses.
inline std::size_t burst_duration(const BurstFormat& format, const Header& header) {
  return format.symbol_count(header) + 2 * lead_symbols(format);
}

/// Checks the options that both ends share, and returns the format that they name. Its payload
/// limit is lowered so that no burst has too many samples.
std::unique_ptr<BurstFormat> choose_format(const Code& code, const BurstOptions& options);

}  // namespace rmfec::detail
