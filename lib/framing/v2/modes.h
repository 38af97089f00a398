// SPDX-License-Identifier: GPL-3.0-or-later
// The modes of version 2 of the burst format. Released radios depend on every value here.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace rmfec::detail {

enum class HeadKind : std::uint8_t { short_head, long_head };

/// A head with a lower value is the whole header: the value is the payload's size, less 1.
inline constexpr std::size_t kDirectValues = 96;

struct Mode {
  const char* name;
  HeadKind head;
  /// The head's value when a size field follows, and the copies of that field.
  std::size_t value;
  std::size_t size_copies;
  std::size_t bits_per_symbol;
  /// The code rate in eighths, or 0 for the user's own code.
  std::size_t eighths;
  /// The mean LLR for which the codes are designed, in 4096ths. It is 4 Es/N0 for one code bit,
  /// where a long word begins to decode.
  std::int64_t design_mean;
  bool fading = false;

  /// What a burst's header and sequences call it. A spread head does not show the mode's own head.
  std::size_t number() const { return fading && head == HeadKind::long_head ? value - 64 : value; }
  bool has_own_code() const { return eighths == 0; }
  /// The first mode of each head also has the direct values.
  bool is_direct(std::size_t bytes) const {
    return !fading && value == kDirectValues && bytes <= kDirectValues;
  }
};

inline constexpr std::array<Mode, 9> kModes{{
    {"bpsk-1/4", HeadKind::short_head, 96, 4, 1, 2, 4750},
    {"bpsk-1/8", HeadKind::long_head, 96, 9, 1, 1, 2300},
    {"bpsk-1/2", HeadKind::short_head, 97, 2, 1, 4, 11500},
    {"qpsk-1/2", HeadKind::short_head, 98, 1, 2, 4, 11500},
    {"qpsk-3/4", HeadKind::short_head, 99, 1, 2, 6, 23000},
    {"bpsk", HeadKind::short_head, 100, 4, 1, 0, 0},
    {"qpsk", HeadKind::short_head, 101, 4, 2, 0, 0},
    {"bpsk", HeadKind::long_head, 100, 9, 1, 0, 0},
    {"qpsk", HeadKind::long_head, 101, 9, 2, 0, 0},
}};

inline constexpr std::array<Mode, kModes.size()> kFadingModes = [] {
  auto modes = kModes;
  for (Mode& mode : modes) mode.fading = true;
  return modes;
}();

}  // namespace rmfec::detail
