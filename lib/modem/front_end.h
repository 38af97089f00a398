// SPDX-License-Identifier: GPL-3.0-or-later
// What comes before the search: from the radio's samples to the band in which bursts may lie.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "dsp/decimator.h"
#include "dsp/mixer.h"
#include "rmfec/burst.h"

namespace rmfec::detail {

/// Mixes the centre to 0, and decimates as far as the range of offsets allows. Its output does not
/// depend on how the stream is cut, and lags by about a symbol.
class FrontEnd {
 public:
  /// Throws std::invalid_argument on options that do not fit.
  explicit FrontEnd(const BurstOptions& options);

  /// The options for a reader of the output.
  const BurstOptions& options() const { return inner_; }

  /// Returns the output that the samples complete, or all the rest if the stream has `ended`.
  const std::vector<Sample>& push(const Sample* samples, std::size_t count, bool ended);
  /// Turns estimates on the output into those on the input.
  void restate(BurstEstimates& estimates) const;
  /// Forgets the stream.
  void reset();

 private:
  BurstOptions inner_;
  /// In cycles an input sample.
  double center_;
  Mixer mixer_;
  std::vector<Decimator> decimators_;
  /// Inputs for each output.
  double factor_ = 1;
  std::uint64_t taken_ = 0;
  std::vector<Sample> samples_;
};

}  // namespace rmfec::detail
