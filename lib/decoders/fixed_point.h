// SPDX-License-Identifier: GPL-3.0-or-later
// How the vector decoders turn floats into integers. Each frame is scaled by its own mean
// magnitude, so the input's gain does not matter.
#pragma once

#include <cstddef>
#include <cstdint>

#include "codes/code_tree.h"

namespace rmfec::detail {

/// 16-bit LLRs: the magnitude from which ln(1 + e^-|x|) counts as 0, and the size of 1 nat.
constexpr int kKnee = 1024;
constexpr double kWideNat = kKnee / 2.5;

struct FixedPoint {
  /// 16-bit lanes with nearly exact formulas, or 8-bit lanes with the min-sum rule.
  bool wide = false;
  /// The mean magnitude that a frame is scaled to.
  float mean = 0;
  /// The size of 1 nat at the code's operating point, where a channel LLR has this mean.
  double nat = 0;
  double channel_llr = 0;
};

enum class Use { list, ensemble, exactly };

/// The narrowest format that is good enough. Use::exactly always gets the wide one.
FixedPoint fixed_point_for(const CodeTree& code, Use use, std::size_t list_size = 1);

/// The factor that scales a frame's ordinary values to this mean magnitude. Zeros, NaNs,
/// infinities and values far above the median have no say in it.
double robust_scale(const float* llr, std::size_t length, float mean);

/// Scales, rounds and clamps any floats. The sign is turned, so that negative means 1.
template <typename T>
void quantise_by(double scale, const float* llr, std::size_t length, T* values);

}  // namespace rmfec::detail
