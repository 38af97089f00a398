// SPDX-License-Identifier: GPL-3.0-or-later
// A burst format says which symbols carry a payload, and reads the payload back from their LLRs.
// It knows nothing of samples. Symbols are counted from the first of the preamble.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "dsp/constellation.h"
#include "rmfec/packet.h"

namespace rmfec::detail {

/// What a receiver must learn from a burst's head to read the rest.
struct Header {
  std::size_t bytes = 0;
};

struct HeaderReading {
  Fault fault = Fault::none;
  /// Valid only without a fault.
  Header header;
};

/// What is known of a run of symbols before they are decoded.
struct SymbolPattern {
  /// The symbol that was sent, or 0 for data.
  std::vector<Sample> known;
  /// The data's modulation.
  const Constellation& constellation;
};

/// The receiving half of a format. It takes the LLRs that a pattern's constellation gives for all
/// of the pattern's symbols. One object serves one thread at a time.
class BurstDecoder {
 public:
  virtual ~BurstDecoder() = default;

  virtual HeaderReading decode_header(const std::vector<float>& llrs) = 0;
  virtual Packet decode_payload(const Header& header, const std::vector<float>& llrs) = 0;
  /// As Decoder::set_interrupt_check().
  virtual void set_interrupt_check(std::function<void()> check) = 0;
};

/// Immutable, and safe to share between threads.
class BurstFormat {
 public:
  virtual ~BurstFormat() = default;

  virtual std::size_t max_bytes() const = 0;
  /// The symbols that raise the power before the preamble, and as many that lower it at the end.
  virtual std::size_t ramp_symbols() const = 0;
  /// The symbols between the ramps.
  virtual std::size_t symbol_count(const Header& header) const = 0;
  /// A burst's symbols, ramps included. Throws std::invalid_argument on a size that does not fit.
  virtual std::vector<Sample> symbols(const Header& header, const std::uint8_t* payload,
                                      std::size_t size) const = 0;

  /// The symbols, -1 or 1, that begin every burst.
  virtual std::vector<float> preamble() const = 0;
  /// The head, which is the preamble and the header, while the header is unknown.
  virtual SymbolPattern head_pattern() const = 0;
  /// The first `count` symbols once the header is known. They include the whole head.
  virtual SymbolPattern pattern(const Header& header, std::size_t count) const = 0;

  /// Throws std::invalid_argument on options that do not fit.
  virtual std::unique_ptr<BurstDecoder> make_decoder(const DecoderOptions& options) const = 0;
};

/// Version 1 (docs/burst-format.md). Throws std::invalid_argument unless max_bytes is 1 to 65535.
std::unique_ptr<BurstFormat> make_format_v1(const Code& code, std::int64_t max_bytes);

}  // namespace rmfec::detail
