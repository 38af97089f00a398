// SPDX-License-Identifier: GPL-3.0-or-later
// Encoder and decoder objects for the wrappers of GNU Radio's FEC API (docs/fecapi.md).
//
// A frame is `frame_bits` message bits, filled with zeros to a whole number of codewords. A packet
// of any length is filled with zeros to a whole number of frames.
// Wrappers of one kind may share an object, and then take turns to decode.
#pragma once

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>

#include <cstdint>
#include <memory>

#include "rmfec/code.h"
#include "rmfec/decoder.h"

namespace rmfec::blocks {

class FecEncoder : public gr::fec::generic_encoder {
 public:
  /// Code bits for each message bit. rate() says more until a frame size is set, because the stock
  /// asynchronous encoder sizes a buffer by it and leaves no room for padding.
  virtual double true_rate() const = 0;

 protected:
  using generic_encoder::generic_encoder;
};

/// Both throw std::invalid_argument, naming the cause, on a size or options that do not fit.
std::shared_ptr<FecEncoder> make_fec_encoder(const Code& code, std::int64_t frame_bits);
gr::fec::generic_decoder::sptr make_fec_decoder(const Code& code, std::int64_t frame_bits,
                                                const DecoderOptions& options = {});

}  // namespace rmfec::blocks
