// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks of bit-interleaved coded modulation (docs/modulation.md).
// Every maker and setter throws std::invalid_argument on a value that makes no sense.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "rmfec/blocks/channel.h"
#include "rmfec/blocks/coding.h"
#include "rmfec/modulation.h"

namespace rmfec::blocks {

/// Bits to symbols. Zeros fill the last symbol before a frame tag, and of a packet or the stream.
std::shared_ptr<FrameBlock> make_mapper(const Modulation& modulation, const Framing& framing = {});

/// Symbols, and on an optional second input their gains, to LLRs. Until a level is set it estimates
/// the noise over about `window` symbols, and without gains the amplitude too.
std::shared_ptr<NoiseLevelBlock> make_demapper(const Modulation& modulation,
                                               std::int64_t window = 16384,
                                               const std::string& length_tag = "packet_len");

class InterleaverBlock : public gr::block {
 public:
  /// With an encoder upstream, the block waits for that one's code tag.
  virtual void set_word_bits(std::int64_t word_bits) = 0;

 protected:
  using gr::block::block;
};

/// Both permute each group of `depth` words by interleaver_order(): bits, or floats if `soft`.
/// Bits are never packed.
std::shared_ptr<InterleaverBlock> make_interleaver(bool soft, std::int64_t word_bits,
                                                   std::int64_t depth = 1,
                                                   const Framing& framing = {});
std::shared_ptr<InterleaverBlock> make_deinterleaver(bool soft, std::int64_t word_bits,
                                                     std::int64_t depth = 1,
                                                     const Framing& framing = {});

class FadingBlock : public gr::sync_block {
 public:
  /// A new fade begins with the next symbol.
  virtual void set_fade_length(std::int64_t fade_length) = 0;

 protected:
  using gr::sync_block::sync_block;
};

/// Multiplies each `fade_length` symbols by a new complex Gaussian gain of mean power 1. An
/// optional second output gives each symbol's gain. The seed is as for make_awgn().
std::shared_ptr<FadingBlock> make_fading(std::int64_t fade_length = 1,
                                         std::optional<std::uint64_t> seed = {});

}  // namespace rmfec::blocks
