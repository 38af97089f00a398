// SPDX-License-Identifier: GPL-3.0-or-later
// The carrier phases that are worth a decoding.
#pragma once

#include <cstddef>
#include <vector>

#include "dsp/symbols.h"
#include "sync/plain_header.h"
#include "sync/steady_carrier.h"

namespace rmfec::detail {

/// One or two steady carriers, and a tracked one that follows drift and phase noise.
class CarrierGuesses {
 public:
  /// The first `leading` symbols are known, and have put the frequency near 0. The symbols and the
  /// pattern must outlive the object.
  CarrierGuesses(const std::vector<Sample>& symbols, const SymbolPattern& pattern, double esn0,
                 std::size_t leading);

  /// From known symbols and data, with the best steady carrier.
  Scores steady_scores() const;

  std::size_t size() const { return steady_.size() + 1; }
  /// In cycles, for each symbol. Index 0 is the likeliest.
  std::vector<double> phases(std::size_t index);
  /// Known once any phases were asked for.
  bool is_tracked(std::size_t index) const { return index == tracked_index_; }

 private:
  void track();

  const std::vector<Sample>& symbols_;
  const SymbolPattern& pattern_;
  double esn0_;
  std::size_t leading_;
  CarrierLikelihood likelihood_;
  std::vector<SteadyCarrier> steady_;
  std::vector<double> tracked_;
  std::size_t tracked_index_ = 0;
};

}  // namespace rmfec::detail
