// SPDX-License-Identifier: GPL-3.0-or-later
// Version 1 of the burst format (docs/burst-format-1.md).
#pragma once

#include <memory>

#include "framing/burst_format.h"

namespace rmfec::detail {

class BurstFormatV1 : public BurstFormat {
 public:
  /// The symbols, -1 or 1, that begin every burst.
  virtual std::vector<float> preamble() const = 0;
  /// The preamble and the header, while the header is unknown.
  virtual SymbolPattern header_pattern() const = 0;
  virtual const Code& header_code() const = 0;
  /// Takes the LLRs of those symbols, and a decoder for header_code().
  virtual HeaderReading read_header(const std::vector<float>& llrs, Decoder& decoder) const = 0;
};

/// Throws std::invalid_argument unless max_bytes is 1 to 65535.
std::unique_ptr<BurstFormatV1> make_format_v1(const Code& code, std::int64_t max_bytes);

}  // namespace rmfec::detail
