// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "codes/code_tree.h"
#include "core/bit_matrix.h"

namespace rmfec::detail {

/// Maps messages to codewords, a vector of frames at a time. It serves one thread.
class Encoder {
 public:
  virtual ~Encoder() = default;

  /// As Code::encode(). Returns whether every message byte was 0 or 1.
  virtual bool encode(const std::uint8_t* messages, std::size_t frames, std::uint8_t* words) = 0;
};

/// Its words have channel_bits() bits.
std::unique_ptr<Encoder> make_encoder(const CodeTree& code);
/// Its words have n() bits, as the decoding engines see them.
std::unique_ptr<Encoder> make_encoder_before_selection(const CodeTree& code);

/// The word of each message with a single 1, as make_encoder() gives it.
BitMatrix generator_matrix(const CodeTree& code);

}  // namespace rmfec::detail
