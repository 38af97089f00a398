// SPDX-License-Identifier: GPL-3.0-or-later
// Cuts a range of carrier offsets into bands that are narrow enough for a preamble search.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "dsp/baseband.h"
#include "dsp/fft.h"

namespace rmfec::detail {

/// A few bands each get a mixer and a matched filter. For more, a polyphase channeliser gives them
/// all with one FFT an output. Frequencies are in cycles a symbol.
class BandSplitter {
 public:
  static constexpr double kMaxWidth = 0.1;

  BandSplitter(double sps, double max_offset);

  std::size_t size() const { return outputs_.size(); }
  double width() const { return width_; }
  double centre(std::size_t band) const { return (band - (size() - 1) / 2.0) * width_; }

  /// For each band, the matched filter's output at `count` half symbols from the time `first`, with
  /// the band's centre taken out. That carrier's phase is 0 at the start of the stream. The count
  /// is a multiple of 4.
  std::vector<std::vector<Sample>>& split(Baseband& baseband, double first, std::size_t count);

 private:
  void channelise(const Baseband& baseband, double first, std::size_t count);

  std::vector<std::vector<Sample>> outputs_;
  double width_;
  /// Its four transforms serve four neighbouring times.
  std::optional<Fft> fft_;
};

}  // namespace rmfec::detail
