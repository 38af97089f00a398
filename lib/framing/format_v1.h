// SPDX-License-Identifier: GPL-3.0-or-later
// Version 1 of the burst format (docs/burst-format-1.md).
#pragma once

#include <functional>
#include <memory>

#include "framing/burst_format.h"

namespace rmfec::detail {

/// The receiving half. It takes the LLRs that a pattern's constellation gives for all of the
/// pattern's symbols. One object serves one thread at a time.
class BurstDecoderV1 {
 public:
  virtual ~BurstDecoderV1() = default;

  virtual HeaderReading decode_header(const std::vector<float>& llrs) = 0;
  virtual Packet decode_payload(const Header& header, const std::vector<float>& llrs) = 0;
  /// As Decoder::set_interrupt_check().
  virtual void set_interrupt_check(std::function<void()> check) = 0;
};

class BurstFormatV1 : public BurstFormat {
 public:
  /// The symbols, -1 or 1, that begin every burst.
  virtual std::vector<float> preamble() const = 0;
  /// The head, which is the preamble and the header, while the header is unknown.
  virtual SymbolPattern head_pattern() const = 0;
  /// Throws std::invalid_argument on options that do not fit.
  virtual std::unique_ptr<BurstDecoderV1> make_decoder(const DecoderOptions& options) const = 0;
};

/// Throws std::invalid_argument unless max_bytes is 1 to 65535.
std::unique_ptr<BurstFormatV1> make_format_v1(const Code& code, std::int64_t max_bytes);

}  // namespace rmfec::detail
