// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "decoders/engine.h"
#include "decoders/ensemble/automorphisms.h"
#include "decoders/ensemble/feedback_plan.h"
#include "decoders/input/fixed_point.h"

namespace rmfec::detail {

/// How often the most likely word so far must come up again before the ensemble stops. It rises
/// with the word's discrepancy from never, at `sure`, by slope / 2^24 a unit, until `unsure`.
struct StopRule {
  std::uint32_t sure = 0;
  std::uint32_t unsure = 0;
  std::uint32_t slope = 0;
  /// What a word usually pays for a sign that it goes against, in sixteenths. Where part of a frame
  /// has faded, a wrong word goes against many and pays little. So whatever a discrepancy is below
  /// the usual for its count, it counts as so much above it.
  std::uint32_t usual_for_a_sign = 0;
};

struct EnsembleSettings {
  FixedPoint format;
  /// The most frames in a batch.
  std::size_t most_frames = 0;
  std::shared_ptr<const Automorphisms> automorphisms;
  StopRule stop;
  /// For levelled frames, which are unlike those that `stop` was made for.
  StopRule irregular_stop;
  /// A word that passes the CRC with less than this discrepancy is Status::certain.
  std::uint32_t certain_below = 0;
  /// If set, the frames that the automorphisms leave in doubt go on to the search in feedback.h.
  std::shared_ptr<const FeedbackPlan> feedback;
};

/// Automorphism-ensemble decoding (Geiselhart, Elkelesh, Ebada, Cammerer and ten Brink), as a first
/// stage. It leaves open the frames whose word fails the CRC. The code must have no precoder.
std::unique_ptr<Engine> make_ensemble(Workspace& workspace, const EnsembleSettings& settings);

}  // namespace rmfec::detail
