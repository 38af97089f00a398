// SPDX-License-Identifier: GPL-3.0-or-later
// Version 2 of the burst format (docs/burst-format.md).
#pragma once

#include <array>
#include <optional>
#include <string>

#include "framing/burst_format.h"
#include "framing/modes.h"
#include "sync/head.h"

namespace rmfec::detail {

/// A burst is a head, a size field unless the head's value is direct, and a body.
class BurstFormatV2 final : public BurstFormat {
 public:
  /// Without a code of the user's there are only the named modes.
  /// Throws std::invalid_argument unless max_bytes is 1 to 65535.
  BurstFormatV2(const std::optional<Code>& code, std::int64_t max_bytes);

  /// In the order of HeadKind.
  static const std::vector<HeadShape>& heads();
  static const HeadShape& head(const Mode& mode) { return heads()[static_cast<int>(mode.head)]; }
  /// The symbols before the body. While the size field is unread, the header's size is 0.
  static std::size_t header_symbols(const Header& header);

  /// The default mode for an empty name. Throws std::invalid_argument, and lists the names, if
  /// this one does not suit.
  const Mode& mode_named(const std::string& name) const;
  /// The user's packets, if there is a code.
  const std::optional<PacketEncoder>& own_packets() const { return own_packets_; }

  std::size_t max_bytes() const override { return max_bytes_; }
  std::size_t ramp_symbols() const override;
  std::size_t symbol_count(const Header& header) const override;
  double bits_a_symbol(const Header& header) const override;
  std::vector<Sample> symbols(const Header& header, const std::uint8_t* payload,
                              std::size_t size) const override;
  SymbolPattern pattern(const Header& header, std::size_t count) const override;

  /// What a head's value says. The size is 0 if a size field follows.
  HeaderReading read_value(HeadKind kind, std::size_t value) const;
  /// Takes the LLRs of all symbols before the body, and a decoder for size_code().
  HeaderReading read_size(const Mode& mode, const std::vector<float>& llrs, Decoder& decoder) const;
  const Code& size_code() const { return size_code_; }

  /// Whether I and Q were swapped on the way. BPSK is the same either way.
  bool is_mirrored(const Header& header, const std::vector<Sample>& symbols) const;
  /// From the LLRs of all symbols, those of one word after the other.
  std::vector<float> word_llrs(const Header& header, const std::vector<float>& llrs) const;

 private:
  class Body;

  Body body(const Header& header) const;
  std::vector<Sample> header_part(const Header& header) const;
  std::uint32_t size_check(const Header& header) const;
  bool suits_own_code(const Mode& mode) const;

  std::optional<PacketEncoder> own_packets_;
  std::size_t max_bytes_;
  Code size_code_;
};

}  // namespace rmfec::detail
