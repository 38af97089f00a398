// SPDX-License-Identifier: GPL-3.0-or-later
// The symbols of one burst, with the carrier taken off.
#pragma once

#include <cstdint>
#include <vector>

#include "modem/timing.h"
#include "rmfec/burst.h"

namespace rmfec::detail {

/// Throughout, known[i] is the symbol that was sent, or 0 where that is not known.
class Demodulation {
 public:
  /// The baseband must be tuned to sync.frequency, with its phase 0 near sync.time.
  Demodulation(const Baseband& baseband, const Sync& sync, const std::vector<float>& known);

  /// The LLRs of the bits at these symbols, which were scrambled with `scrambler`.
  std::vector<float> llrs(const std::vector<std::uint32_t>& places,
                          const std::vector<float>& scrambler) const;

  /// Measures the levels again, now that more symbols are known.
  void measure(const std::vector<float>& known);

  BurstEstimates estimates() const;

 private:
  Sync sync_;
  double sps_;
  double scale_;
  std::vector<Sample> symbols_;
  std::vector<double> phases_;
  double amplitude_ = 0;
  double noise_ = 0;
};

}  // namespace rmfec::detail
