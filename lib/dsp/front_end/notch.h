// SPDX-License-Identifier: GPL-3.0-or-later
// Takes carriers out of a stream, by excision in the frequency domain.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "dsp/fft.h"
#include "dsp/sample_buffer.h"

namespace rmfec::detail {

/// While there is no carrier, samples pass at once and unchanged. When a frame shows one, the notch
/// goes back by up to two frames and gives those samples again without it. It then lags by a frame
/// until the carrier is gone. None of this depends on how the stream is cut.
class Notch {
 public:
  /// A frame has up to this many symbols, and at least half as many.
  static constexpr std::size_t kMostFrameSymbols = 362;

  explicit Notch(double sps);

  void push(const std::vector<Sample>& samples);
  /// Puts the next piece into `samples`, and returns the index of its first in the stream. Call it
  /// until there is none. If the stream has `ended`, it holds nothing back.
  std::optional<std::int64_t> next(std::vector<Sample>& samples, bool ended);
  /// Forgets the stream.
  void reset();

 private:
  struct Stream {
    SampleBuffer raw;
    std::int64_t given = 0;
    bool is_active = false;
    /// Idle: since when, and where the next frame to check begins.
    std::int64_t idle_since = 0;
    std::int64_t unchecked = 0;
    /// Active: the end of the frame that showed the carrier, and what the last frame takes from
    /// the samples from `given` on.
    std::int64_t active_until = 0;
    std::vector<Sample> overlap;
    /// The share of each bin that the last frame lost, or nothing.
    std::vector<float> mask;
    /// The running mean of bin 0.
    std::optional<Phasor> dc;
  };

  /// Transforms the frame from `first` on, and sets the mask. Returns whether there is a carrier.
  bool find_carriers(std::int64_t first);
  /// Takes a steady DC offset out of the powers. It is no reason to lag, as later steps remove it.
  void ignore_dc(std::vector<float>& powers);
  /// Adds to the mask those that stand out now, and levels their powers.
  bool mask_peaks(std::vector<float>& powers, std::vector<float>& mask) const;
  /// What the mask takes from the frame that was last transformed.
  std::vector<Sample> carriers();
  void excise_half_frame(std::vector<Sample>& samples);

  double sps_;
  SingleFft fft_;
  std::int64_t size_;
  std::vector<float> window_;
  std::vector<Sample> spectrum_;
  /// The factor from the spectrum's amplitude to the stream's.
  float scale_ = 0;
  Stream stream_;
};

}  // namespace rmfec::detail
