// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "decoders/engine.h"
#include "decoders/fixed_point.h"

namespace rmfec::detail {

struct SclSettings {
  ListLimits limits;
  /// Goal::soft needs the wide format.
  FixedPoint format;
  /// A path this many nats behind the best is not worth a place in the list.
  double pruning_threshold = HUGE_VAL;
  /// From expected_costs_ahead() for margin(), or from dropped_path_costs() for missed_odds().
  std::vector<double> costs_ahead;
};

/// The recursive list decoder on integers, with the paths across the vector lanes.
std::unique_ptr<ListSearch> make_scl(const CodeTree& code, const SclSettings& settings,
                                     const CancellationPoint& cancellation);

}  // namespace rmfec::detail
