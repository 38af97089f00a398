// SPDX-License-Identifier: GPL-3.0-or-later
// The decoders that need no list, and so can put frames across the vector lanes.
#pragma once

#include <cstddef>
#include <memory>

#include "decoders/automorphisms.h"
#include "decoders/engine.h"
#include "decoders/fixed_point.h"

namespace rmfec::detail {

struct LaneSettings {
  FixedPoint format;
  /// First-order codes of at least this length are leaves.
  std::size_t shortest_first_order = 0;
  /// The most frames in a call.
  std::size_t most_frames = 0;

  /// Without maps it is a single pass. With them it is the automorphism ensemble: it decodes under
  /// one map after another, and stops once the most likely word so far has come up `repeats` times.
  std::shared_ptr<const MapSequence> maps;
  unsigned repeats = 0;
};

/// The code must have no precoder.
std::unique_ptr<Engine> make_lane_engine(const Structure& code, const LaneSettings& settings,
                                         const Checkpoint& checkpoint);

}  // namespace rmfec::detail
