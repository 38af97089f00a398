// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <cstdint>
#include <limits>
#include <memory>
#include <string>

namespace rmfec::blocks {

/// The rates are NaN before the first frame.
struct ErrorCounts {
  std::uint64_t bits = 0;
  std::uint64_t bit_errors = 0;
  std::uint64_t frames = 0;
  std::uint64_t frame_errors = 0;

  double ber() const { return ratio(bit_errors, bits); }
  double fer() const { return ratio(frame_errors, frames); }

 private:
  static double ratio(std::uint64_t part, std::uint64_t whole) {
    if (whole == 0) return std::numeric_limits<double>::quiet_NaN();
    return static_cast<double>(part) / static_cast<double>(whole);
  }
};

/// Compares the bits sent (input 0) with the bits decoded (input 1), and realigns them at frame and
/// length tags. It publishes its counts on the port "stats", and any message on "reset" clears
/// them.
class ErrorRateBlock : public gr::block {
 public:
  virtual ErrorCounts counts() const = 0;
  virtual void reset() = 0;
  /// With an encoder upstream, the block waits for that one's code tag, which sets the size too.
  virtual void set_frame_bits(std::int64_t frame_bits) = 0;

 protected:
  using gr::block::block;
};

/// Messages come every `interval` seconds while bits flow, and once more when they end.
/// Throws std::invalid_argument on a size or an interval that makes no sense.
std::shared_ptr<ErrorRateBlock> make_error_rate(std::int64_t frame_bits, bool packed = false,
                                                double interval = 0.5,
                                                const std::string& code_tag = "rmfec_code",
                                                const std::string& frame_tag = "frame_start",
                                                const std::string& length_tag = "packet_len");

}  // namespace rmfec::blocks
