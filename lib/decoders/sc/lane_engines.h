// SPDX-License-Identifier: GPL-3.0-or-later
// The decoders that need no list, and so can put frames across the vector lanes.
#pragma once

#include <cstddef>
#include <memory>

#include "decoders/engine.h"
#include "decoders/ensemble/automorphisms.h"
#include "decoders/fixed_point.h"

namespace rmfec::detail {

/// How often the most likely word so far must come up again before the ensemble stops. It rises
/// with the word's discrepancy from never, at `sure`, by slope / 2^24 a unit, until `unsure`.
struct StopRule {
  std::uint32_t sure = 0;
  std::uint32_t unsure = 0;
  std::uint32_t slope = 0;
};

struct LaneSettings {
  FixedPoint format;
  bool first_order_leaves = false;
  /// The most frames in a call.
  std::size_t most_frames = 0;

  /// Without maps it is a single pass. With them it is the automorphism ensemble: it decodes under
  /// one map after another.
  std::shared_ptr<const Automorphisms> maps;
  StopRule stop;
};

/// The code must have no precoder.
std::unique_ptr<Engine> make_lane_engine(const CodeTree& code, const LaneSettings& settings,
                                         const CancellationPoint& cancellation);

}  // namespace rmfec::detail
