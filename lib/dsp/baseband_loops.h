// SPDX-License-Identifier: GPL-3.0-or-later
// The two loops that most of the receiver's samples go through. Every vector target gives the same
// values.
#pragma once

#include <cstddef>

#include "dsp/matched_filter.h"

namespace rmfec::detail {

struct Tuning {
  Sample dc;
  float scale;
  /// A scaled sample of this power or more gives 0, as does one that is not finite.
  float most_power;
  /// The carrier that is taken out has the phase, in cycles, phase + frequency · i + drift · i²
  /// / 2.
  double phase;
  double frequency;
  double drift;
};

void tune_samples(const Tuning& tuning, const Sample* samples, std::size_t count, Sample* tuned);

/// Output i is for a pulse that begins at first + i · spacing in `samples`. It stays as it is
/// unless the filter fits within their `size`.
void filter_samples(const MatchedFilter& filter, const Sample* samples, std::size_t size,
                    double first, double spacing, std::size_t count, Sample* outputs);

}  // namespace rmfec::detail
