// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver's front end: from raw samples to the matched filter's output at any instant.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "modem/phasors.h"

namespace rmfec::detail {

/// Four floats that the compiler keeps in one vector register.
using Lanes = float __attribute__((vector_size(16)));
inline constexpr std::size_t kLanes = 4;

inline Lanes load_lanes(const void* floats) {
  Lanes lanes;
  __builtin_memcpy(&lanes, floats, sizeof lanes);
  return lanes;
}

/// The samples [first, end) of the stream.
struct Stretch {
  const Sample* samples;
  std::int64_t first;
  std::int64_t end;
};

/// The pulse, sampled at many fractions of a sample.
class MatchedFilter {
 public:
  explicit MatchedFilter(std::size_t sps);

  std::size_t sps() const { return sps_; }
  /// The number of samples that one output is made from.
  std::size_t length() const { return length_; }
  /// The output for a pulse that begins `fraction` (0 to 1) of a sample after samples[0].
  Sample apply(const Sample* samples, double fraction) const;

 private:
  std::size_t sps_;
  std::size_t length_;
  std::size_t fractions_;
  /// Each tap twice, for I and Q.
  std::vector<float> taps_;
};

/// What is left of a stretch without its DC offset and a carrier, at a power near 1. Samples that
/// are NaN, infinite or far above the rest count as 0, so every output is finite.
class Baseband {
 public:
  /// The usual power is judged from the time `burst_from` on, where any burst of interest has
  /// begun.
  Baseband(const MatchedFilter& filter, const Stretch& stretch, double burst_from);

  /// Takes out a carrier of `frequency` cycles a symbol, whose phase is 0 at the time `origin`.
  void tune(double frequency, double origin);

  std::size_t sps() const { return filter_.sps(); }
  /// The factor from the stream's amplitude to that of the outputs.
  double scale() const { return scale_; }
  /// The outputs for `count` pulses centred on start, start + spacing, ... Times are in samples.
  std::vector<Sample> outputs(double start, double spacing, std::size_t count) const;

 private:
  const MatchedFilter& filter_;
  Stretch stretch_;
  Phasor dc_;
  double scale_ = 0;
  /// The stretch, with a filter's length of zeros at each end.
  std::vector<Sample> tuned_;
};

}  // namespace rmfec::detail
