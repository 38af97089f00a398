// SPDX-License-Identifier: GPL-3.0-or-later
// What the transmitter and the receiver must agree on.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>

#include "dsp/pulse.h"
#include "framing/format_v1.h"
#include "rmfec/burst.h"

namespace rmfec::detail {

/// The root-mean-square amplitude of a burst.
inline constexpr double kBurstAmplitude = 0.5;
inline constexpr std::size_t kMaxBurstSamples = std::size_t{1} << 26;

/// Symbols from a burst's first sample to the centre of its first preamble symbol.
inline std::size_t lead_symbols(const BurstFormat& format) {
  return kPulseHalfSpan + format.ramp_symbols();
}

/// The whole burst in symbol times, with the ramps and the tails of their pulses.
inline std::size_t burst_duration(const BurstFormat& format, const Header& header) {
  return format.symbol_count(header) + 2 * lead_symbols(format);
}

/// Returns the version of the format that the options name, if they fit it.
int checked_version(const std::optional<Code>& code, const BurstOptions& options);
/// Checks sps, and that the centre is `margin` or more inside the sampled band, and returns it.
double checked_center(const BurstOptions& options, double margin);
/// These check the receiver's max_offset and max_drift, and return them.
double checked_offset(const BurstOptions& options);
double checked_drift(const BurstOptions& options);

/// The format's payload limit, lowered so that no burst has too many samples.
std::size_t fitting_bytes(const BurstFormat& format, const Mode* mode, double sps);
/// Version 1 with that limit.
std::unique_ptr<BurstFormatV1> fitting_format_v1(const Code& code, const BurstOptions& options);

}  // namespace rmfec::detail
