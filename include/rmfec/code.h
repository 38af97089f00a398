// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace rmfec {

namespace detail {
struct CodeTree;
}

/// A binary linear code, named by its notation (docs/codes.md).
/// Immutable, cheap to copy, and safe to share between threads.
class Code {
 public:
  /// Throws std::invalid_argument, naming the cause, on a wrong notation.
  explicit Code(std::string_view notation);

  /// Bits in a codeword.
  std::size_t n() const;
  /// Bits in a message.
  std::size_t k() const;
  double rate() const;
  /// The minimum distance, or a lower bound on it unless distance_is_exact().
  std::size_t distance() const;
  bool distance_is_exact() const;
  /// The length of the code's own CRC, or 0.
  std::size_t crc_bits() const;
  /// The notation in lower case, without spaces.
  const std::string& spec() const;
  /// A hash of what decides the codewords. Two notations that describe the same construction share
  /// it, and it is the same on every machine and in every release.
  std::uint32_t fingerprint() const;

  /// Encodes `frames` messages of k bytes into as many words of n bytes, each 0 or 1.
  /// Any message byte other than 0 counts as 1. Batches are much faster than single frames.
  void encode(const std::uint8_t* messages, std::size_t frames, std::uint8_t* words) const;

  /// For the library's own use.
  const detail::CodeTree& tree() const { return *tree_; }

 private:
  std::shared_ptr<const detail::CodeTree> tree_;
};

}  // namespace rmfec
