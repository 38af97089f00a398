// SPDX-License-Identifier: GPL-3.0-or-later
// The mode table. Python's rmfec.MODES, the command line, GRC and the manual take it from here.
// Released radios depend on every value but the thresholds.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "dsp/pulse.h"
#include "dsp/symbols.h"

namespace rmfec::detail {

enum class HeaderLength : std::uint8_t { short_header, long_header };

/// A header word with a lower value needs no size field: the value is the payload's size, less 1.
inline constexpr std::size_t kDirectValues = 96;

struct Mode {
  const char* name;
  const Pulse& (*pulse)();
  const Modulation& (*modulation)();
  /// The code rate in eighths, or 0 for the user's own code.
  std::size_t eighths;
  HeaderLength length;
  /// The header word's value when a size field follows, and the copies of that field.
  std::size_t value;
  std::size_t size_copies;
  /// The mean LLR for which the codes are designed, in 4096ths. It is 4 Es/N0 for one code bit,
  /// where a long word begins to decode.
  std::int64_t design_mean = 0;
  /// The Es/N0 at which about 1% of plain 16-byte bursts are lost (bench/burst_receiver.py sync).
  double threshold_db = 0;
  bool fading = false;

  /// What a burst's header and sequences call it. A spread header does not show the length.
  std::size_t number() const {
    return fading && length == HeaderLength::long_header ? value - 64 : value;
  }
  bool has_own_code() const { return eighths == 0; }
  /// The first mode of each length also has the direct values.
  bool is_direct(std::size_t bytes) const {
    return !fading && value == kDirectValues && bytes <= kDirectValues;
  }
};

inline constexpr std::array kModes{
    Mode{"bpsk-1/8", root_raised_cosine, bpsk, 1, HeaderLength::long_header, 96, 9, 2300, -8.3},
    Mode{"bpsk-1/4", root_raised_cosine, bpsk, 2, HeaderLength::short_header, 96, 4, 4750, -5.1},
    Mode{"bpsk-1/2", root_raised_cosine, bpsk, 4, HeaderLength::short_header, 97, 2, 11500, -1.3},
    Mode{"qpsk-1/2", root_raised_cosine, qpsk, 4, HeaderLength::short_header, 98, 1, 11500, 1.8},
    Mode{"qpsk-3/4", root_raised_cosine, qpsk, 6, HeaderLength::short_header, 99, 1, 23000, 4.9},
    Mode{"bpsk", root_raised_cosine, bpsk, 0, HeaderLength::short_header, 100, 4},
    Mode{"qpsk", root_raised_cosine, qpsk, 0, HeaderLength::short_header, 101, 4},
    Mode{"bpsk", root_raised_cosine, bpsk, 0, HeaderLength::long_header, 100, 9},
    Mode{"qpsk", root_raised_cosine, qpsk, 0, HeaderLength::long_header, 101, 9},
};

inline constexpr auto kFadingModes = [] {
  auto modes = kModes;
  for (Mode& mode : modes) mode.fading = true;
  return modes;
}();

}  // namespace rmfec::detail
