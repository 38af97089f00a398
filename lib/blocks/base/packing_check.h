// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/logger.h>

#include <bitset>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "blocks/base/link.h"

namespace rmfec::blocks::detail {

/// Warns once if an input of bits is not packed in the way that its block was told.
class PackingCheck {
 public:
  PackingCheck(bool packed, gr::logger_ptr logger) : packed_(packed), logger_(std::move(logger)) {}

  bool warned() const { return warned_; }

  void check_writer(const gr::block& block, unsigned input) {
    const auto end = std::dynamic_pointer_cast<const LinkEnd>(writer_of(block, input));
    if (end) compare_with(*end);
  }

  void compare_with(const LinkEnd& end) {
    if (end.framing.packed == packed_ || std::exchange(warned_, true)) return;
    logger_->warn("Packed Bits is {:s} here but {:s} on the {:s}: set it alike on both",
                  packed_ ? "on" : "off", packed_ ? "off" : "on",
                  end.role == LinkEnd::Role::encoder ? "encoder" : "decoder");
  }

  void check_values(const std::uint8_t* bytes, std::size_t count) {
    if (packed_ || warned_) return;
    std::uint8_t any = 0;
    for (std::size_t i = 0; i < count; ++i) any |= bytes[i];
    if (any <= 1) return;
    for (std::size_t i = 0; i < count; ++i) seen_[bytes[i]] = true;
    // Bits may come as 0 and 255, or with a flag beside them as 0 to 3.
    if (seen_.count() <= 4) return;
    warned_ = true;
    logger_->warn(
        "the input looks like whole bytes, but each byte counts as one bit, and any but 0 as a 1: "
        "set Packed Bits, or put Unpack K Bits before this block");
  }

 private:
  bool packed_;
  gr::logger_ptr logger_;
  std::bitset<256> seen_;
  bool warned_ = false;
};

}  // namespace rmfec::blocks::detail
