// SPDX-License-Identifier: GPL-3.0-or-later
// How the vector decoders turn floats into integers. Each frame is scaled by its own level, its
// mean magnitude, so the input's gain does not matter.
#pragma once

#include <cstddef>

#include "codes/code_tree.h"
#include "decoders/operating_point.h"

namespace rmfec::detail {

/// 16-bit LLRs: the magnitude from which ln(1 + e^-|x|) counts as 0, and the size of 1 nat.
/// A parabola that ends at 2.5 nats is within 0.08 of that function.
constexpr int kKnee = 1024;
constexpr double kWideNat = kKnee / 2.5;

struct FixedPoint {
  /// 16-bit lanes with nearly exact formulas, or 8-bit lanes with the min-sum rule.
  bool wide = false;
  /// What a frame's level is scaled to.
  float level = 0;
  /// The size of 1 nat at the code's operating point.
  double nat = 0;
};

FixedPoint wide_format(const OperatingPoint& point);
FixedPoint narrow_format(const OperatingPoint& point, bool for_list);

/// Whether rounding to this format costs next to nothing.
bool has_fine_steps(const FixedPoint& format, const OperatingPoint& point);

/// The narrow format if it costs a list of this size little, and otherwise the wide one.
FixedPoint list_format(const CodeTree& code, const OperatingPoint& point, std::size_t list_size);

}  // namespace rmfec::detail
