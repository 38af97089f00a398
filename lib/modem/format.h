// SPDX-License-Identifier: GPL-3.0-or-later
// Version 1 of the burst format (docs/burst-format.md). Released radios depend on every value here.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "rmfec/burst.h"

namespace rmfec::detail {

inline constexpr std::uint32_t kFormatVersion = 1;
inline constexpr std::size_t kRampSymbols = 8;
/// The pulse reaches this many symbols to each side of its centre.
inline constexpr std::size_t kPulseReach = 6;
/// Symbols from a burst's first sample to the centre of its first preamble symbol.
inline constexpr std::size_t kLeadSymbols = kPulseReach + kRampSymbols;
inline constexpr double kRolloff = 0.35;
/// The root-mean-square amplitude of a burst.
inline constexpr double kAmplitude = 0.5;

/// The root-raised-cosine pulse of unit energy, `time` symbols from its centre.
double pulse(double time);

struct Header {
  std::uint32_t version = kFormatVersion;
  std::uint32_t bytes = 0;
  std::uint32_t code_check = 0;
};

Code header_code();
std::uint32_t code_check(const Code& code);
/// The message of the header's codeword, and back. Nothing comes back if the CRC fails.
std::vector<std::uint8_t> header_message(const Header& header);
std::optional<Header> parse_header(const std::vector<std::uint8_t>& message);

/// Checks the options that both ends share, and returns the payload limit to work with.
std::int64_t burst_max_bytes(const Code& code, const BurstOptions& options);

/// Where each bit of a burst goes. Symbols are counted from the first of the preamble.
class Layout {
 public:
  explicit Layout(const Code& code);

  std::size_t preamble_symbols() const;
  /// The preamble and the header together.
  std::size_t head_symbols() const { return 2 * preamble_symbols(); }
  /// The head, the payload and its pilots.
  std::size_t symbols(std::size_t coded_bits) const;
  /// The whole burst in symbol times, with the ramps and the tails of their pulses.
  std::size_t duration(std::size_t coded_bits) const;

  /// What a 0 bit is sent as, -1 or 1, for `count` symbols from `first`. The ramp up is before 0.
  std::vector<float> scrambler(std::ptrdiff_t first, std::size_t count) const;
  /// The symbol that carries each bit of the header's codeword, for one copy after the other.
  std::vector<std::uint32_t> header_places() const;
  /// The symbol that carries each of the packet's code bits.
  std::vector<std::uint32_t> payload_places(std::size_t coded_bits) const;

  /// The scrambled symbols of a burst, followed by those of the ramp down.
  std::vector<float> assemble(const Header& header, const std::vector<std::uint8_t>& coded) const;

 private:
  Code header_code_ = header_code();
  std::size_t word_bits_;
  /// 1, 2 or 4. Codes of lower rate work deeper in the noise, and so must the rest of the burst.
  std::size_t strength_;
};

}  // namespace rmfec::detail
